//go:build prove

package model

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"
)

// z3 runs a script and returns what it printed. An error in the script fails the test.
func z3(t *testing.T, script string, options ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "z3", append(options, "-in")...)
	cmd.Stdin = strings.NewReader(script)
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("z3: %v\n%s", err, out)
	}
	return strings.TrimSpace(string(out))
}

// check returns z3's verdict on a script's assertions: sat, unsat or unknown. The effort
// is in z3's own steps. Unlike a time-out, that gives the same verdict on a busy machine.
func check(t *testing.T, effort int, script string, options ...string) string {
	t.Helper()
	return z3(t, fmt.Sprintf("(set-option :rlimit %d)\n%s(check-sat)\n", effort, script), options...)
}
