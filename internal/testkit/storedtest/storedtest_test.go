package storedtest

import (
	"slices"
	"testing"
)

type sample struct {
	Name  string   `json:"name"`
	Parts []sample `json:"parts,omitempty"`
	Added int      `json:"added"`
}

func TestOnlyAddedFieldsPass(t *testing.T) {
	for stored, whole := range map[string]bool{
		`{"name":"a","parts":[{"name":"b"}]}`:  true,
		`{"name":"a","parts":[{"title":"b"}]}`: false,
		`{"Name":"a"}`:                         false,
		`{"name":1}`:                           false,
	} {
		if err := Open([]byte(stored), &sample{}); (err == nil) != whole {
			t.Errorf("%s: %v", stored, err)
		}
	}
}

func TestUnsetLooksThroughAllValues(t *testing.T) {
	if unset := Unset(sample{}, &sample{Parts: []sample{{Name: "b"}}}); !slices.Equal(unset, []string{"sample.Added"}) {
		t.Errorf("got %s", unset)
	}
}
