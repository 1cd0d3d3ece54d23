//go:build prove

package model

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// proofEffort is over twenty times what the hardest theorem takes.
const proofEffort = 2_000_000

func TestTheoremsHold(t *testing.T) {
	m := load(t)
	for _, th := range m.theorems {
		t.Run(th.name, func(t *testing.T) {
			t.Parallel()
			if verdict := check(t, proofEffort, m.denial(th)); verdict != "unsat" {
				t.Errorf("not proved: z3 says %s", verdict)
			}
		})
	}
	t.Logf("%d theorems", len(m.theorems))
}

// Assumptions that contradict each other would prove anything.
func TestNoTheoremIsVacuous(t *testing.T) {
	m := load(t)
	for _, th := range m.theorems {
		t.Run(th.name, func(t *testing.T) {
			t.Parallel()
			if verdict := m.findExample(t, th, th.assumptions); verdict != "sat" {
				t.Errorf("no example meets the assumptions: z3 says %s", verdict)
			}
		})
	}
}

func TestEveryFileIsChecked(t *testing.T) {
	found, err := filepath.Glob("*.smt2")
	if err != nil {
		t.Fatal(err)
	}
	for _, file := range found {
		if name := strings.TrimSuffix(file, ".smt2"); name != "examples" && !slices.Contains(files, name) {
			t.Errorf("%s has no place in the order of the argument", file)
		}
	}
}

func TestNothingUnprovedGetsIn(t *testing.T) {
	for name, text := range map[string]string{
		"an axiom":                 `(assert false)`,
		"a bare fact as a lemma":   `(define-fun new ((a Int)) Bool (! (=> true (> a 0)) :by ((> a 0))))`,
		"a definition as a lemma":  `(define-fun new ((a Int)) Bool (! (=> true (>= a 0)) :by ((allowance a))))`,
		"a theorem as its own aid": `(define-fun new ((a Int)) Bool (! (=> true (> a 0)) :by ((new a))))`,
	} {
		if load(t).add(mustParse(t, text)[0]) == nil {
			t.Errorf("%s is accepted", name)
		}
	}
}

// denial returns the script that is unsatisfiable if the theorem follows from its lemmas.
func (m *model) denial(th theorem) string {
	var commands []sexp
	for _, command := range m.commands {
		if name := nameOf(command); slices.Contains(nonlinear, name) && !slices.Contains(th.open, name) {
			var sorts []sexp
			for _, param := range command.list[partParams].list {
				sorts = append(sorts, param.list[1])
			}
			command = call("declare-fun", atom(name), list(sorts...), command.list[partSort])
		}
		commands = append(commands, command)
	}
	for _, param := range th.params {
		commands = append(commands, call("declare-const", param.list...))
	}
	for _, instance := range th.by {
		commands = append(commands, call("assert", instance))
	}
	return script(append(commands, call("assert", call("not", th.statement))))
}
