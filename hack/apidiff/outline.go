package main

import (
	"bytes"
	"fmt"
	"go/constant"
	"go/format"
	"go/token"
	"go/types"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/tools/go/packages"
	"golang.org/x/tools/txtar"
)

// outlineModule gives a file for each package that other modules can import,
// named by its path.
func outlineModule(dir string) (*txtar.Archive, error) {
	listed, err := packages.Load(&packages.Config{Dir: dir, Mode: packages.NeedName | packages.NeedFiles}, "./...")
	if err != nil {
		return nil, err
	}
	var paths []string
	for _, p := range listed {
		if p.Name != "main" && !isInternal(p.PkgPath) && len(p.GoFiles) > 0 {
			paths = append(paths, p.PkgPath)
		}
	}
	if len(paths) == 0 {
		return nil, fmt.Errorf("%s has no package to import", dir)
	}
	loaded, err := loadTypes(dir, paths)
	if err != nil {
		return nil, err
	}
	archive := &txtar.Archive{}
	for _, path := range slices.Sorted(maps.Keys(loaded)) {
		if !slices.ContainsFunc(loaded[path].Scope().Names(), token.IsExported) {
			continue
		}
		source, err := outline(loaded[path])
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		archive.Files = append(archive.Files, txtar.File{Name: path, Data: source})
	}
	return archive, nil
}

func isInternal(path string) bool { return slices.Contains(strings.Split(path, "/"), "internal") }

// outliner writes one package. An internal type becomes an unexported stand-in,
// since apidiff lets such a type change its name, but not its place in the API.
type outliner struct {
	pkg  *types.Package
	body bytes.Buffer
	// imports has the name of each imported path, and hidden the package of each marked one.
	imports map[string]string
	hidden  map[string]*types.Package
	// names has the types that were met, and pending those yet to be declared.
	names   map[*types.TypeName]string
	pending []*types.TypeName
	taken   map[string]bool
}

func outline(pkg *types.Package) ([]byte, error) {
	o := &outliner{
		pkg: pkg, imports: map[string]string{}, hidden: map[string]*types.Package{},
		names: map[*types.TypeName]string{}, taken: map[string]bool{},
	}
	for _, name := range pkg.Scope().Names() {
		if object := pkg.Scope().Lookup(name); object.Exported() {
			o.declare(object)
		}
		for ; len(o.pending) > 0; o.pending = o.pending[1:] {
			o.declareType(o.pending[0])
		}
	}
	source := fmt.Appendf(nil, "package %s\n\n", pkg.Name())
	for _, path := range slices.Sorted(maps.Keys(o.imports)) {
		source = fmt.Appendf(source, "import %s %q\n", o.imports[path], path)
	}
	return format.Source(append(source, o.body.Bytes()...))
}

func (o *outliner) declare(object types.Object) {
	switch object := object.(type) {
	case *types.TypeName:
		o.nameOf(object)
	case *types.Func:
		o.line("func %s%s {}", object.Name(), o.signature(object))
	case *types.Var:
		o.line("var %s %s", object.Name(), o.text(object.Type()))
	case *types.Const:
		kind, value := o.text(object.Type()), object.Val().ExactString()
		if strings.HasPrefix(kind, "untyped ") {
			kind = ""
		}
		if object.Val().Kind() == constant.Float { // Its exact form would be a division of integers.
			number, _ := constant.Float64Val(object.Val())
			value = strconv.FormatFloat(number, 'e', -1, 64)
		}
		o.line("const %s %s = %s", object.Name(), kind, value)
	}
}

func (o *outliner) declareType(object *types.TypeName) {
	name := o.names[object]
	if generic, ok := object.Type().(interface{ TypeParams() *types.TypeParamList }); ok && generic.TypeParams().Len() > 0 {
		var params []string
		for param := range generic.TypeParams().TypeParams() {
			params = append(params, param.Obj().Name()+" "+o.text(param.Constraint()))
		}
		name += "[" + strings.Join(params, ", ") + "]"
	}
	named, isNamed := object.Type().(*types.Named)
	switch {
	case !isNamed:
		o.line("type %s = %s", name, o.text(types.Unalias(object.Type())))
	case object.Pkg() != o.pkg && !o.hasAlias(named):
		// A caller can still give a constant for a basic type.
		if basic, ok := named.Underlying().(*types.Basic); ok {
			o.line("type %s %s", name, basic)
		} else {
			o.line("type %s struct{%s}", name, privateField(named))
		}
	default:
		o.line("type %s %s", name, o.underlying(named))
		for method := range named.Methods() {
			if method.Exported() {
				o.line("func (%s) %s%s {}", o.text(method.Signature().Recv().Type()), method.Name(), o.signature(method))
			}
		}
	}
}

// hasAlias reports whether the package lets other modules name an internal type.
func (o *outliner) hasAlias(named *types.Named) bool {
	return slices.ContainsFunc(o.pkg.Scope().Names(), func(name string) bool {
		alias, ok := o.pkg.Scope().Lookup(name).(*types.TypeName)
		return ok && alias.Exported() && types.Unalias(alias.Type()) == named
	})
}

func (o *outliner) underlying(named *types.Named) string {
	structure, ok := named.Underlying().(*types.Struct)
	if !ok {
		return o.text(named.Underlying())
	}
	fields, private := "", ""
	for field := range structure.Fields() {
		switch {
		case field.Embedded():
			fields += o.text(field.Type()) + "\n"
		case field.Exported():
			fields += field.Name() + " " + o.text(field.Type()) + "\n"
		default:
			private = privateField(named)
		}
	}
	return "struct {\n" + fields + private + "}"
}

// privateField keeps all that callers can tell of hidden fields: whether == works.
func privateField(t types.Type) string {
	if types.Comparable(t) {
		return "_ int"
	}
	return "_ func()"
}

func (o *outliner) signature(function *types.Func) string {
	return strings.TrimPrefix(o.text(function.Signature()), "func")
}

var marked = regexp.MustCompile(`«(.+?)»\.(\w+)`)

// text writes a type. go/types lets a caller name packages but not types, so
// those that the outline declares itself are marked first, and then named.
func (o *outliner) text(t types.Type) string {
	text := types.TypeString(t, func(p *types.Package) string {
		if p == o.pkg || isInternal(p.Path()) {
			o.hidden[p.Path()] = p
			return "«" + p.Path() + "»"
		}
		if o.imports[p.Path()] == "" {
			o.imports[p.Path()] = o.unique(p.Name())
		}
		return o.imports[p.Path()]
	})
	return marked.ReplaceAllStringFunc(text, func(reference string) string {
		match := marked.FindStringSubmatch(reference)
		return o.nameOf(o.hidden[match[1]].Scope().Lookup(match[2]).(*types.TypeName))
	})
}

func (o *outliner) nameOf(object *types.TypeName) string {
	if o.names[object] == "" {
		o.names[object] = object.Name()
		if object.Pkg() != o.pkg {
			o.names[object] = o.unique("internal" + object.Name())
		}
		o.pending = append(o.pending, object)
	}
	return o.names[object]
}

func (o *outliner) unique(name string) string {
	for o.taken[name] {
		name += "_"
	}
	o.taken[name] = true
	return name
}

func (o *outliner) line(format string, args ...any) { fmt.Fprintf(&o.body, format+"\n", args...) }
