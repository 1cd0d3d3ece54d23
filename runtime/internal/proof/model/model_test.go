//go:build prove

// Package model is the machine-checked argument for package proof. Run it with make prove.
//
//	code.smt2      The Go functions, as definitions.
//	world.smt2     What is assumed of counters.
//	algebra.smt2   Lemmas about products and rounding.
//	spans.smt2     From one counter to true time, and to another.
//	brackets.smt2  Probes, and the check on counters.
//	legs.smt2      Hops, waits, holds and joins.
//	values.smt2    Each value lies in its interval.
//	claims.smt2    The wall times hold, and C_g bounds the spread.
//	overflow.smt2  No int64 overflows.
//	examples.smt2  Counters for examples and counter-examples.
//
// The files only declare and define. A theorem is a definition of the form
//
//	(define-fun name (parameters) Bool (!
//	  (=> assumptions conclusion)
//	  :by (instances of earlier theorems)
//	  :open (definitions)))
//
// and z3 must show that no parameters make it false. It is told nothing but the
// instances under :by. Definitions that are not linear are unknown functions to it,
// unless they are named under :open. That can only lose proofs, and keeps each one quick.
package model

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
)

// files are in the order of the argument.
var files = []string{"code", "world", "algebra", "spans", "brackets", "legs", "values", "claims", "overflow"}

// nonlinear are the definitions that a proof sees only if it opens them.
var nonlinear = []string{"quotient", "remainder", "scaleUp", "scaleUp.fits", "stray", "isCeiling", "alwaysKeepsPace"}

type theorem struct {
	name        string
	params      []sexp
	assumptions sexp
	statement   sexp
	by          []sexp
	open        []string
}

type model struct {
	// commands are the declarations and definitions of all files, less annotations.
	commands []sexp
	theorems []theorem
	// examples are the commands of examples.smt2.
	examples []sexp
}

// The parts of (define-fun name params sort body).
const (
	partName = iota + 1
	partParams
	partSort
	partBody
)

func nameOf(command sexp) string { return command.list[partName].atom }

// load reads the model. Each edit may change the commands of code.smt2 first.
func load(t *testing.T, edits ...func(code []sexp)) *model {
	t.Helper()
	m := &model{examples: readFile(t, "examples")}
	for _, file := range files {
		commands := readFile(t, file)
		if file == "code" {
			for _, edit := range edits {
				edit(commands)
			}
			commands = append(commands, deriveFits(commands)...)
		}
		for _, command := range commands {
			if err := m.add(command); err != nil {
				t.Fatalf("%s.smt2: %s: %v", file, nameOf(command), err)
			}
		}
	}
	return m
}

func readFile(t *testing.T, name string) []sexp {
	t.Helper()
	text, err := os.ReadFile(name + ".smt2")
	if err != nil {
		t.Fatal(err)
	}
	return mustParse(t, string(text))
}

// add takes in a command. It refuses all that could bring in an unproved fact.
func (m *model) add(command sexp) error {
	if !slices.Contains([]string{"define-fun", "define-sort", "declare-fun", "declare-datatype"}, command.head()) {
		return fmt.Errorf("%s is neither a declaration nor a definition", command.head())
	}
	if command.head() != "define-fun" || command.list[partBody].head() != "!" {
		m.commands = append(m.commands, command)
		return nil
	}
	body := command.list[partBody].list
	th := theorem{name: nameOf(command), params: command.list[partParams].list, statement: body[1]}
	if th.statement.head() != "=>" || len(th.statement.list) != 3 {
		return fmt.Errorf("%s is not of the form (=> assumptions conclusion)", th.statement)
	}
	th.assumptions = th.statement.list[1]
	for annotation := range slices.Chunk(body[2:], 2) {
		switch key := annotation[0].atom; key {
		case ":by":
			th.by = annotation[1].list
		case ":open":
			for _, name := range annotation[1].list {
				th.open = append(th.open, name.atom)
			}
		default:
			return fmt.Errorf("unknown annotation %s", key)
		}
	}
	for _, instance := range th.by {
		if _, earlier := m.theorem(instance.head()); !earlier {
			return fmt.Errorf("%s is not an earlier theorem", instance)
		}
	}
	m.theorems = append(m.theorems, th)
	m.commands = append(m.commands, list(append(slices.Clone(command.list[:partBody]), th.statement)...))
	return nil
}

func (m *model) theorem(name string) (theorem, bool) {
	i := slices.IndexFunc(m.theorems, func(th theorem) bool { return th.name == name })
	if i < 0 {
		return theorem{}, false
	}
	return m.theorems[i], true
}

// script writes commands, one to a line. It leaves out the functions that no other
// command needs, since z3 is slow to read nested definitions.
func script(commands []sexp) string {
	var lines []string
	needed := map[string]bool{}
	for _, command := range slices.Backward(commands) {
		if command.head() != "define-fun" || needed[nameOf(command)] {
			command.eachAtom(func(name string) { needed[name] = true })
			lines = append(lines, command.String()+"\n")
		}
	}
	slices.Reverse(lines)
	return strings.Join(lines, "")
}
