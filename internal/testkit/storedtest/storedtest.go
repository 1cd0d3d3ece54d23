// Package storedtest holds today's types to JSON that earlier versions stored.
package storedtest

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
)

// Open decodes stored JSON into a value, and fails unless all of it survives.
func Open(stored []byte, into any) error {
	if err := json.Unmarshal(stored, into); err != nil {
		return err
	}
	return Holds(into, stored)
}

// Holds fails unless the JSON of a value has every field of the stored JSON,
// unchanged. It may have further ones.
func Holds(value any, stored []byte) error {
	encoded, err := json.Marshal(value)
	if err != nil {
		return err
	}
	var before, after any
	for into, data := range map[*any][]byte{&before: stored, &after: encoded} {
		decoder := json.NewDecoder(bytes.NewReader(data))
		decoder.UseNumber() // Nanoseconds do not fit a float64.
		if err := decoder.Decode(into); err != nil {
			return err
		}
	}
	return within("", before, after)
}

func within(path string, before, after any) error {
	switch before := before.(type) {
	case map[string]any:
		if after, ok := after.(map[string]any); ok {
			for key, value := range before {
				if err := within(path+"."+key, value, after[key]); err != nil {
					return err
				}
			}
			return nil
		}
	case []any:
		if after, ok := after.([]any); ok && len(after) == len(before) {
			for i, value := range before {
				if err := within(fmt.Sprintf("%s[%d]", path, i), value, after[i]); err != nil {
					return err
				}
			}
			return nil
		}
	default:
		if before == after {
			return nil
		}
	}
	return fmt.Errorf("%s was stored as %v, and is now %v", path, before, after)
}

// Unset returns, as TYPE.FIELD, the fields of this module's types that are zero
// throughout the values. A fixture says nothing about those.
func Unset(values ...any) []string {
	set := map[string]bool{}
	for _, value := range values {
		walk(reflect.ValueOf(value), set)
	}
	maps.DeleteFunc(set, func(_ string, isSet bool) bool { return isSet })
	return slices.Sorted(maps.Keys(set))
}

func walk(v reflect.Value, set map[string]bool) {
	switch v.Kind() {
	case reflect.Pointer:
		walk(v.Elem(), set)
	case reflect.Slice:
		for i := range v.Len() {
			walk(v.Index(i), set)
		}
	case reflect.Struct:
		if !strings.HasPrefix(v.Type().PkgPath(), "github.com/sense-operator/sense/") {
			return
		}
		for i := range v.NumField() {
			name := v.Type().Name() + "." + v.Type().Field(i).Name
			set[name] = set[name] || !v.Field(i).IsZero()
			walk(v.Field(i), set)
		}
	default:
	}
}
