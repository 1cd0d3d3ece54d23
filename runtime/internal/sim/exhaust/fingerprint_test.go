package exhaust

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"math"
	"reflect"
	"slices"
)

// digest is long enough that among a billion, two are alike by chance with a
// probability under 1e-20.
type digest [16]byte

func digestOf(text []byte) digest {
	sum := sha256.Sum256(text)
	return digest(sum[:len(digest{})])
}

// fingerprinter digests all that a value can reach, knowing nothing of its type.
// It sees which structs are shared, and not where they lie in memory. It cannot
// see a slice beyond its length, or what a function has captured.
type fingerprinter struct {
	text []byte
	// seen numbers the structs in the order in which they were met.
	seen map[place]uint64
}

// place needs the type, since a struct and its first field have one address.
type place struct {
	address uintptr
	of      reflect.Type
}

func (f *fingerprinter) of(values ...any) digest {
	f.text = f.text[:0]
	clear(f.seen)
	f.walk(reflect.ValueOf(values))
	return digestOf(f.text)
}

func (f *fingerprinter) number(n uint64) { f.text = binary.AppendUvarint(f.text, n) }

func bit(b bool) byte {
	if b {
		return 1
	}
	return 0
}

func (f *fingerprinter) flag(b bool) bool {
	f.text = append(f.text, bit(b))
	return b
}

func (f *fingerprinter) string(s string) {
	f.number(uint64(len(s)))
	f.text = append(f.text, s...)
}

func (f *fingerprinter) walk(v reflect.Value) {
	switch kind := v.Kind(); {
	case v.CanInt():
		f.text = binary.AppendVarint(f.text, v.Int())
	case v.CanUint():
		f.number(v.Uint())
	case v.CanFloat():
		f.number(math.Float64bits(v.Float()))
	case kind == reflect.Bool:
		f.flag(v.Bool())
	case kind == reflect.String:
		f.string(v.String())
	case kind == reflect.Func:
		f.flag(v.IsNil())
	case kind == reflect.Struct:
		f.walkStruct(v)
	case kind == reflect.Slice, kind == reflect.Array:
		f.walkList(v)
	case kind == reflect.Map:
		f.walkMap(v)
	case kind != reflect.Pointer && kind != reflect.Interface:
		panic("cannot fingerprint a " + v.Type().String())
	case f.flag(v.IsNil()):
	case kind == reflect.Interface:
		f.string(v.Elem().Type().String())
		f.walk(v.Elem())
	case constants[v.Type()]:
		f.number(uint64(v.Pointer()))
	default:
		f.walk(v.Elem())
	}
}

func (f *fingerprinter) walkStruct(v reflect.Value) {
	if v.CanAddr() {
		at := place{v.UnsafeAddr(), v.Type()}
		n, met := f.seen[at]
		if f.number(n); met {
			return
		}
		if f.seen == nil {
			f.seen = map[place]uint64{}
		}
		f.seen[at] = uint64(len(f.seen)) + 1
	}
	for i := range v.NumField() {
		f.walk(v.Field(i))
	}
}

func (f *fingerprinter) walkList(v reflect.Value) {
	f.number(uint64(v.Len()))
	if v.Kind() == reflect.Slice {
		if f.flag(v.IsNil()); v.Type().Elem().Kind() == reflect.Uint8 {
			f.text = append(f.text, v.Bytes()...)
			return
		}
	}
	for i := range v.Len() {
		f.walk(v.Index(i))
	}
}

func (f *fingerprinter) walkMap(v reflect.Value) {
	type entry struct {
		order      []byte
		key, value reflect.Value
	}
	entries := make([]entry, 0, v.Len())
	for key, value := range v.Seq2() {
		var alone fingerprinter
		alone.walk(key)
		entries = append(entries, entry{alone.text, key, value})
	}
	slices.SortFunc(entries, func(a, b entry) int { return bytes.Compare(a.order, b.order) })
	f.flag(v.IsNil())
	f.number(uint64(len(entries)))
	for _, e := range entries {
		f.walk(e.key)
		f.walk(e.value)
	}
}

// constants are made once for a search and never change, so an address stands for each.
var constants = map[reflect.Type]bool{reflect.TypeFor[*fleet](): true, reflect.TypeFor[*orders](): true}
