package main

import (
	"os"
	"strings"
	"testing"

	"golang.org/x/tools/txtar"
)

const sample = `
-- go.mod --
module m
go 1.26
-- internal/old/old.go --
package in
type Config struct{ Size int }
type Report struct{}
type Name string
type Shared struct{ Depth int }
type Box[T any] struct{ Item T }
-- kinds/kinds.go --
package kinds
type Kind int
-- extra/extra.go --
package extra
var Spare int
-- api/api.go --
package api
import ("time"; "m/kinds"; "m/internal/old")
const Half, Word = 0.5, "word"
type Shared = in.Shared
type base struct{ Promoted bool }
type Options struct {
	base
	Wait time.Duration
	Kind kinds.Kind
	Name in.Name
	secret int
}
type Sensor interface{ Read() error }
func (*Options) Apply(in.Config) (r in.Report) { return }
func (*Options) Check(c in.Config) {}
func Open[T any](in.Box[T]) {}
`

func outlineOf(t *testing.T, source string) (dir string, outline *txtar.Archive) {
	t.Helper()
	dir = t.TempDir()
	files, err := txtar.FS(txtar.Parse([]byte(source)))
	if err == nil {
		err = os.CopyFS(dir, files)
	}
	if err == nil {
		outline, err = outlineModule(dir)
	}
	if err != nil {
		t.Fatal(err)
	}
	return dir, outline
}

func TestOnlyWhatBreaksACallerIsReported(t *testing.T) {
	_, released := outlineOf(t, sample)
	if text := string(txtar.Format(released)); strings.Contains(text, "internal/old") {
		t.Errorf("the outline holds an internal path:\n%s", text)
	}
	for _, c := range []struct {
		edits []string
		want  string
	}{
		{[]string{"internal/old", "internal/wing/new", "Config", "Settings", "Box", "Crate"}, ""},
		{[]string{"secret int", "Added int; other string"}, ""},
		{[]string{"Wait time.Duration", "Wait time.Time"}, "m/api.Options.Wait: changed"},
		{[]string{"Promoted bool", ""}, "Promoted: removed"},
		{[]string{"secret int", "secret []int"}, "comparable"},
		{[]string{"0.5", "0.25"}, "Half: value changed"},
		{[]string{"Read() error", "Read() error; Close()"}, "Sensor.Close: added"},
		{[]string{"Check(c in.Config)", "Check(c in.Report)"}, "changed from func(internalConfig)"},
		{[]string{"Name in.Name", "Name []in.Name"}, "Options.Name: changed"},
		{[]string{"type Name string", "type Name int"}, "changed from string to int"},
		{[]string{"Depth int", ""}, "Depth: removed"},
		{[]string{"extra/extra.go", "internal/extra/extra.go"}, "m/extra: removed"},
	} {
		dir, current := outlineOf(t, strings.NewReplacer(c.edits...).Replace(sample))
		changes, err := incompatible(dir, released, current)
		if got := strings.Join(changes, "\n"); err != nil || !strings.Contains(got, c.want) || c.want == "" && got != "" {
			t.Errorf("%q: got %q and %v, want %q", c.edits, got, err, c.want)
		}
	}
}
