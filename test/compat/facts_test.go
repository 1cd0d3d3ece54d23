package compat

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"
)

// facts are what was seen of a tree: for each subject, every value that it had.
// A later tree may add subjects, but must keep each with just its values. So a
// list that may grow, such as an enum, has a subject for each item, with no value.
type facts map[string][]string

func (f facts) add(subject string, values ...string) {
	all := append(f[subject], values...) //nolint:gocritic // It is stored once sorted.
	slices.Sort(all)
	f[subject] = slices.Compact(all)
}

func (f facts) has(subject string) bool {
	_, ok := f[subject]
	return ok
}

func (f facts) value(subject string) string { return strings.Join(f[subject], " | ") }

func (f facts) String() string {
	var text strings.Builder
	for _, subject := range slices.Sorted(maps.Keys(f)) {
		text.WriteString(strings.TrimSuffix(subject+" = "+f.value(subject), " = ") + "\n")
	}
	return text.String()
}

func parseFacts(text string) facts {
	f := facts{}
	for _, line := range lines(text) {
		subject, value, _ := strings.Cut(line, " = ")
		f.add(subject, value)
	}
	return f
}

// since lists what is gone or changed.
func (f facts) since(released facts) (changes []string) {
	for _, subject := range slices.Sorted(maps.Keys(released)) {
		if was, is := released.value(subject), f.value(subject); !f.has(subject) {
			changes = append(changes, subject+": gone")
		} else if was != is {
			changes = append(changes, fmt.Sprintf(`%s: was "%s", is "%s"`, subject, was, is))
		}
	}
	return changes
}

// walk visits a decoded JSON value and all within it. Where users choose the
// keys, the path has a * instead.
func walk(path string, value any, visit func(path string, value any)) {
	visit(path, value)
	switch value := value.(type) {
	case []any:
		for _, item := range value {
			walk(path+"[]", item, visit)
		}
	case map[string]any:
		for key, field := range value {
			if keyedByUsers(path) {
				key = "*"
			}
			walk(path+"."+key, field, visit)
		}
	}
}

func keyedByUsers(path string) bool {
	return slices.ContainsFunc([]string{".values", ".values.*", ".notes", ".times"}, func(end string) bool { return strings.HasSuffix(path, end) })
}

func jsonType(value any) string {
	switch value := value.(type) {
	case map[string]any:
		return "object"
	case []any:
		return "array"
	case float64:
		return "number"
	case bool:
		return "boolean"
	case string:
		if _, err := time.Parse(time.RFC3339Nano, value); err == nil {
			return "time"
		}
		return "string"
	default:
		return "null"
	}
}

func TestFactsMayOnlyGrow(t *testing.T) {
	released := parseFacts(facts{"kept": {"a", "b"}, "item": nil, "lost": nil, "widened": {"a"}}.String())
	got := facts{"kept": {"a", "b"}, "item": nil, "added": {"c"}, "widened": {"a", "b"}}.since(released)
	if want := []string{"lost: gone", `widened: was "a", is "a | b"`}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
