package main

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/go/packages"
	"golang.org/x/tools/txtar"
)

// incompatible lists what apidiff holds against the current outline. Other
// modules' packages are taken at the versions that dir requires.
func incompatible(dir string, released, current *txtar.Archive) ([]string, error) {
	before, err := parseOutline(released)
	if err != nil {
		return nil, err
	}
	after, err := parseOutline(current)
	if err != nil {
		return nil, err
	}
	foreign, err := loadTypes(dir, append(before.foreignPaths(), after.foreignPaths()...))
	if err != nil {
		return nil, err
	}
	before.foreign, after.foreign = foreign, foreign

	var changes []string
	for path := range before.files {
		if after.files[path] == nil {
			changes = append(changes, path+": removed")
			continue
		}
		old, err := before.Import(path)
		if err != nil {
			return nil, err
		}
		now, err := after.Import(path)
		if err != nil {
			return nil, err
		}
		for _, change := range apidiff.Changes(old, now).Changes {
			if !change.Compatible {
				changes = append(changes, path+"."+change.Message)
			}
		}
	}
	slices.Sort(changes)
	return changes, nil
}

// module imports the packages of one outline.
type module struct {
	positions        *token.FileSet
	files            map[string]*ast.File
	checked, foreign map[string]*types.Package
}

func parseOutline(archive *txtar.Archive) (m *module, err error) {
	if len(archive.Files) == 0 {
		return nil, fmt.Errorf("not an outline: %.40q", archive.Comment)
	}
	m = &module{positions: token.NewFileSet(), files: map[string]*ast.File{}, checked: map[string]*types.Package{}}
	for _, file := range archive.Files {
		if m.files[file.Name], err = parser.ParseFile(m.positions, file.Name, file.Data, 0); err != nil {
			return nil, err
		}
	}
	return m, nil
}

func (m *module) foreignPaths() (paths []string) {
	for _, file := range m.files {
		for _, spec := range file.Imports {
			if path := strings.Trim(spec.Path.Value, `"`); m.files[path] == nil {
				paths = append(paths, path)
			}
		}
	}
	return paths
}

// Import implements types.Importer.
func (m *module) Import(path string) (_ *types.Package, err error) {
	if m.files[path] == nil {
		return m.foreign[path], nil
	}
	if m.checked[path] == nil {
		config := types.Config{Importer: m, IgnoreFuncBodies: true}
		m.checked[path], err = config.Check(path, m.positions, []*ast.File{m.files[path]}, nil)
	}
	return m.checked[path], err
}

func loadTypes(dir string, paths []string) (map[string]*types.Package, error) {
	if len(paths) == 0 {
		return nil, nil // No pattern would mean the package in dir.
	}
	loaded, err := packages.Load(&packages.Config{Dir: dir, Mode: packages.NeedName | packages.NeedTypes}, paths...)
	if err != nil {
		return nil, err
	}
	byPath := map[string]*types.Package{}
	for _, p := range loaded {
		if len(p.Errors) > 0 {
			return nil, p.Errors[0]
		}
		byPath[p.PkgPath] = p.Types
	}
	return byPath, nil
}
