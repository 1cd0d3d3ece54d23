//go:build prove

package model

import (
	"slices"
	"strconv"
	"testing"
)

// A search for integers is quick or hopeless by luck, so it starts again with each of
// some seeds, and with more effort each time.
const (
	searchEffort = 400_000
	searchSeeds  = 12
)

// exampleDrifts are the allowances at which examples are sought: for a theorem's first
// parameter of that sort, and for its others. Theorems themselves hold for every allowance.
var exampleDrifts = [][2]int{{250_000, 250_000}, {250_000, 0}, {0, 0}, {500_000, 500_000}}

func TestExampleCountersKeepPace(t *testing.T) {
	t.Parallel()
	m := load(t)
	th, _ := m.theorem("counter-keeps-pace")
	if verdict := m.findExample(t, th, call("not", th.statement)); verdict != "unsat" {
		t.Errorf("z3 says %s", verdict)
	}
}

// findExample asks for parameters of a theorem that make goal true.
func (m *model) findExample(t *testing.T, th theorem, goal sexp) (verdict string) {
	t.Helper()
	undecided := exampleDrifts
	for seed := range searchSeeds {
		var again [][2]int
		for _, drifts := range undecided {
			// The older of z3's two solvers for arithmetic is the better at this.
			switch check(t, searchEffort*(1+seed), m.example(th, goal, drifts), "smt.arith.solver=2", "smt.random_seed="+strconv.Itoa(seed)) {
			case "sat":
				return "sat"
			case "unsat":
			default:
				again = append(again, drifts)
			}
		}
		if undecided = again; len(undecided) == 0 {
			return "unsat"
		}
	}
	return "unknown"
}

// example returns the script that is satisfiable if goal can be true among the counters
// of examples.smt2. Every definition is open and no lemma is given, so sat is a true example.
func (m *model) example(th theorem, goal sexp, drifts [2]int) string {
	var commands []sexp
	pending := m.examples
	for _, command := range m.commands {
		// An example replaces its namesake, and brings along what comes before it.
		if i := slices.IndexFunc(pending, func(e sexp) bool { return nameOf(e) == nameOf(command) }); i >= 0 {
			commands, pending = append(commands, pending[:i+1]...), pending[i+1:]
		} else {
			commands = append(commands, command)
		}
	}
	drift := drifts[0]
	for _, param := range th.params {
		if name, sort := param.list[0], param.list[1]; sort.atom == "Drift" {
			commands, drift = append(commands, call("define-fun", name, list(), sort, atom(strconv.Itoa(drift)))), drifts[1]
		} else {
			commands = append(commands, call("declare-const", name, sort))
		}
	}
	return script(append(commands, call("assert", inline(goal, commands))))
}

// inline replaces each call of a defined function by its body, under a let for its
// parameters. z3 would do the same, but takes half a minute over the deepest calls.
func inline(e sexp, commands []sexp) sexp {
	if e.atom != "" {
		return e
	}
	items := make([]sexp, len(e.list))
	for i, item := range e.list {
		items[i] = inline(item, commands)
	}
	i := slices.IndexFunc(commands, func(c sexp) bool { return c.head() == "define-fun" && nameOf(c) == e.head() })
	if i < 0 {
		return list(items...)
	}
	var bindings []sexp
	for n, param := range commands[i].list[partParams].list {
		bindings = append(bindings, list(param.list[0], items[n+1]))
	}
	return call("let", list(bindings...), inline(commands[i].list[partBody], commands))
}
