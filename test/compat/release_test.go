package compat

import (
	"bytes"
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// patience is far more than anything needs, so that a loaded machine passes.
const patience = 3 * time.Minute

// tree is the root of SENSE's source, with its programs in bin.
type tree string

func builtTree(t *testing.T) tree {
	if os.Getenv("COMPAT_TREE") == "" {
		t.Skip("needs the built programs: run `make compat`")
	}
	return tree(must(filepath.Abs(os.Getenv("COMPAT_TREE"))))
}

func (s tree) path(name string) string { return filepath.Join(string(s), name) }

// command gives a program none of this machine's settings, such as a kubeconfig.
func (s tree) command(ctx context.Context, program string, args ...string) *exec.Cmd {
	command := exec.CommandContext(ctx, s.path("bin/"+program), args...)
	command.Env = []string{"HOME=/nonexistent"}
	return command
}

// apidiff is always today's, whichever tree it looks at.
func (s tree) apidiff(t *testing.T, args ...string) string {
	command := exec.CommandContext(t.Context(), must(filepath.Abs("../../bin/apidiff")), args...)
	command.Dir = string(s)
	return output(t, command)
}

func TestReleasesAreKept(t *testing.T) {
	today := builtTree(t)
	for _, dir := range glob(t, "testdata/[0-9]*") {
		dir = must(filepath.Abs(dir))
		released := func(area string) facts { return parseFacts(read(dir, area+".txt")) }
		for area, changes := range map[string]func(*testing.T, excuses) []string{
			"api": func(t *testing.T, _ excuses) []string { return lines(today.apidiff(t, filepath.Join(dir, "api.txt"))) },
			"crds": func(t *testing.T, _ excuses) []string {
				return crdChanges(readCRDs(t, dir+"/crds"), readCRDs(t, today.path(crdDir)))
			},
			"client": func(*testing.T, excuses) []string { return lostByClient(lines(read(dir, "lines.jsonl"))) },
			"flags":  func(t *testing.T, _ excuses) []string { return observeFlags(t, today).since(released("flags")) },
			"run": func(t *testing.T, _ excuses) []string {
				return observeRun(t, today, dir+"/samples").since(released("run"))
			},
			"stored": func(*testing.T, excuses) []string { return observeStored(today).since(released("stored")) },
			"served": func(t *testing.T, excused excuses) []string {
				want := released("served")
				return observeServed(t, today, dir+"/samples", func(seen facts) bool { return len(excused.judge(seen.since(want))) == 0 }).seen.since(want)
			},
		} {
			t.Run(filepath.Base(dir)+"/"+area, func(t *testing.T) {
				excused := excusesFor(t, filepath.Base(dir)+" "+area+": ")
				for _, complaint := range excused.judge(changes(t, excused)) {
					t.Error(complaint)
				}
			})
		}
	}
}

func TestRecordRelease(t *testing.T) {
	if os.Getenv("COMPAT_RECORD") == "" {
		t.Skip("records a release: run `make baseline`")
	}
	release, draft := builtTree(t), t.TempDir()
	version, _, _ := strings.Cut(strings.TrimSpace(output(t, release.command(t.Context(), "manager", "--version"))), "+")
	check(os.CopyFS(draft+"/crds", os.DirFS(release.path(crdDir))))
	check(os.CopyFS(draft+"/samples", os.DirFS(release.path("config/samples"))))
	served := observeServed(t, release, draft+"/samples", unchangedFor(20*time.Second))
	for name, content := range map[string]string{
		"api.txt":     release.apidiff(t),
		"flags.txt":   observeFlags(t, release).String(),
		"run.txt":     observeRun(t, release, draft+"/samples").String(),
		"stored.txt":  observeStored(release).String(),
		"served.txt":  served.seen.String(),
		"lines.jsonl": served.lines.examples(),
	} {
		check(os.WriteFile(filepath.Join(draft, name), []byte(content), 0o600))
	}
	if dir := "testdata/" + strings.TrimPrefix(version, "v"); !t.Failed() {
		check(os.RemoveAll(dir))
		check(os.CopyFS(dir, os.DirFS(draft)))
	}
}

func unchangedFor(quiet time.Duration) func(facts) bool {
	last, since := "", time.Now()
	return func(seen facts) bool {
		if now := seen.String(); now != last {
			last, since = now, time.Now()
		}
		return time.Since(since) > quiet
	}
}

func output(t *testing.T, command *exec.Cmd) string {
	t.Helper()
	var stderr bytes.Buffer
	command.Stderr = &stderr
	stdout, err := command.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", command, err, &stderr)
	}
	return string(stdout)
}

func glob(t *testing.T, pattern string) []string {
	t.Helper()
	found := must(filepath.Glob(pattern))
	if len(found) == 0 {
		t.Fatal("there is no", pattern)
	}
	return found
}

func read(path ...string) string { return string(must(os.ReadFile(filepath.Join(path...)))) }

func lines(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == '\n' })
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
