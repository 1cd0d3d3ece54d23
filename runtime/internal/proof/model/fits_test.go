//go:build prove

package model

import "slices"

// deriveFits returns, for each function f of code, the definition of f.fits: that
// every sum, difference and product which f computes for its arguments is an int64.
func deriveFits(code []sexp) []sexp {
	var derived []sexp
	functions := map[string]bool{}
	for _, command := range code {
		// Division by a positive number cannot overflow, whatever it takes to write it in SMT-LIB.
		name := nameOf(command)
		if command.head() != "define-fun" || name == "quotient" || name == "remainder" {
			continue
		}
		body := fits(command.list[partBody], functions)
		derived = append(derived, call("define-fun", atom(name+".fits"), command.list[partParams], atom("Bool"), body))
		functions[name] = true
	}
	return derived
}

func fits(e sexp, functions map[string]bool) sexp {
	if e.atom != "" {
		return atom("true")
	}
	op, args := e.head(), e.list[1:]
	var all []sexp
	switch op {
	case "ite":
		all = append(all, fits(args[0], functions), call(op, args[0], fits(args[1], functions), fits(args[2], functions)))
	case "let":
		for _, binding := range args[0].list {
			all = append(all, fits(binding.list[1], functions))
		}
		all = append(all, call(op, args[0], fits(args[1], functions)))
	default:
		for _, arg := range args {
			all = append(all, fits(arg, functions))
		}
		if functions[op] {
			all = append(all, call(op+".fits", args...))
		}
		if slices.Contains([]string{"+", "-", "*"}, op) {
			// (+ a b c) computes (+ a b) on the way.
			for n := min(2, len(args)); n <= len(args); n++ {
				all = append(all, call("int64", call(op, args[:n]...)))
			}
		}
	}
	if all = slices.DeleteFunc(all, func(e sexp) bool { return e.atom == "true" }); len(all) == 0 {
		return atom("true")
	}
	return call("and", all...)
}
