package compat

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/sense-operator/sense/client"
)

// lineSet keeps one line of each shape.
type lineSet map[string]string

// shapeOf gives the type of each field of a line, and the words that readers switch on.
func shapeOf(line string) facts {
	var fields object
	check(json.Unmarshal([]byte(line), &fields))
	shape := facts{}
	walk(fmt.Sprint("line ", fields["kind"]), fields, func(path string, value any) {
		shape.add(path, jsonType(value))
		// A note's reasons are left out, since some show only while a loop starts.
		if strings.HasSuffix(path, ".source") || strings.HasSuffix(path, ".reason") && !strings.Contains(path, "*") {
			shape.add(fmt.Sprint(path, " can be ", value))
		}
	})
	return shape
}

func (l lineSet) add(line string) {
	if shape := shapeOf(line).String(); l[shape] == "" {
		l[shape] = line
	}
}

// describe adds the shapes to what was seen. A field that a line lacks has the type "absent".
func (l lineSet) describe(seen facts) {
	all := facts{}
	for _, line := range l {
		for path, types := range shapeOf(line) {
			all.add(path, types...)
			seen.add(path, types...)
		}
	}
	for _, line := range l {
		shape := shapeOf(line)
		for path, types := range all {
			parent := path[:max(0, strings.LastIndex(path, "."))]
			if len(types) > 0 && !shape.has(path) && !keyedByUsers(parent) && slices.Contains(shape[parent], "object") {
				seen.add(path, "absent")
			}
		}
	}
}

func (l lineSet) examples() string { return strings.Join(slices.Sorted(maps.Values(l)), "\n") + "\n" }

// lostByClient lists the fields of released lines that the Go client does not hand on unchanged.
func lostByClient(released []string) (lost []string) {
	for _, text := range released {
		line, err := client.Parse([]byte(text))
		if err != nil {
			lost = append(lost, err.Error())
			continue
		}
		got := facts{}
		for _, part := range []any{object{"kind": line.Kind, "loop": line.Loop, "run": line.Run, "seq": line.Seq}, line.Tuple, line.Filtered, line.Dropped, line.Gap} {
			maps.Copy(got, leaves(string(line.Kind), must(json.Marshal(part))))
		}
		lost = append(lost, got.since(leaves(string(line.Kind), []byte(text)))...)
	}
	slices.Sort(lost)
	return slices.Compact(lost)
}

func leaves(root string, data []byte) facts {
	var decoded any
	check(json.Unmarshal(data, &decoded))
	found := facts{}
	walk(root, decoded, func(path string, value any) {
		if kind := jsonType(value); kind != "object" && kind != "array" {
			found.add(path, compact(value))
		}
	})
	return found
}

func TestALineMayOnlyGainFields(t *testing.T) {
	const line = `{"kind":"Tuple","time":"2026-01-02T03:04:05Z","cg":1,"values":{"a":{"x":1}}}`
	describe := func(texts ...string) facts {
		set, seen := lineSet{}, facts{}
		for _, text := range texts {
			set.add(text)
		}
		set.describe(seen)
		return seen
	}
	for _, c := range [][3]string{
		{`"a":{"x":1}}`, `"b":{}},"more":1`, ""},
		{`"cg":1,`, ``, `line Tuple.cg: was "number", is "absent | number"`},
		{`"x":1`, `"x":"1"`, `line Tuple.values.*.*: was "number", is "number | string"`},
		{`T03:04:05Z`, ``, `line Tuple.time: was "time", is "string | time"`},
	} {
		if got := strings.Join(describe(line, strings.Replace(line, c[0], c[1], 1)).since(describe(line)), "\n"); got != c[2] {
			t.Errorf("%q for %q: got %q, want %q", c[1], c[0], got, c[2])
		}
	}
}

func TestAFieldThatTheClientDropsIsReported(t *testing.T) {
	got := lostByClient([]string{`{"kind":"Gap","loop":"a/b","run":"r","seq":9,"firstSeq":2,"cause":"x"}`})
	if want := []string{"Gap.cause: gone"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
