package compat

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"sigs.k8s.io/yaml"
)

// excuses are the deliberate changes in one area of one release.
type excuses struct {
	prefix  string
	changes []string
}

var exceptionForm = regexp.MustCompile(`^(\S+) (api|client|crds|flags|run|served|stored): `)

func excusesFor(t *testing.T, prefix string) excuses {
	var exceptions []struct{ Change, Reason string }
	if err := yaml.UnmarshalStrict([]byte(read("exceptions.yaml")), &exceptions); err != nil {
		t.Fatal("exceptions.yaml:", err)
	}
	e := excuses{prefix: prefix}
	for _, exception := range exceptions {
		match := exceptionForm.FindStringSubmatch(exception.Change)
		if match == nil || strings.TrimSpace(exception.Reason) == "" {
			t.Fatalf("exceptions.yaml: %q needs a reason, and the form in which it was printed", exception.Change)
		}
		if _, err := os.Stat("testdata/" + match[1]); err != nil {
			t.Fatalf("exceptions.yaml: %q is about no recorded release", exception.Change)
		}
		if change, ok := strings.CutPrefix(exception.Change, prefix); ok {
			e.changes = append(e.changes, change)
		}
	}
	return e
}

// judge complains of changes without an excuse, and of excuses without a change.
func (e excuses) judge(changes []string) (complaints []string) {
	for _, change := range changes {
		if !slices.Contains(e.changes, change) {
			complaints = append(complaints, e.prefix+change)
		}
	}
	for _, change := range e.changes {
		if !slices.Contains(changes, change) {
			complaints = append(complaints, "exceptions.yaml excuses what did not happen: "+e.prefix+change)
		}
	}
	return complaints
}

func TestAnExcuseCoversJustItsChange(t *testing.T) {
	got := excuses{"1 flags: ", []string{"meant", "undone"}}.judge([]string{"meant", "meant too"})
	if want := []string{"1 flags: meant too", "exceptions.yaml excuses what did not happen: 1 flags: undone"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
