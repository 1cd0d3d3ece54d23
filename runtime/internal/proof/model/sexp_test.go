//go:build prove

package model

import (
	"regexp"
	"strings"
	"testing"
)

// sexp is an SMT-LIB expression: an atom, or else a list.
type sexp struct {
	atom string
	list []sexp
}

func atom(name string) sexp { return sexp{atom: name} }

func list(items ...sexp) sexp { return sexp{list: items} }

func call(name string, args ...sexp) sexp { return list(append([]sexp{atom(name)}, args...)...) }

// head returns the name that a list begins with, if any.
func (e sexp) head() string {
	if len(e.list) == 0 {
		return ""
	}
	return e.list[0].atom
}

func (e sexp) String() string {
	if e.atom != "" {
		return e.atom
	}
	items := make([]string, len(e.list))
	for i, item := range e.list {
		items[i] = item.String()
	}
	return "(" + strings.Join(items, " ") + ")"
}

func (e sexp) eachAtom(visit func(string)) {
	if e.atom != "" {
		visit(e.atom)
	}
	for _, item := range e.list {
		item.eachAtom(visit)
	}
}

var token = regexp.MustCompile(`;.*|[()]|[^\s();]+`)

func mustParse(t *testing.T, text string) []sexp {
	t.Helper()
	open := [][]sexp{nil}
	for _, word := range token.FindAllString(text, -1) {
		top := len(open) - 1
		switch word[0] {
		case ';':
		case '(':
			open = append(open, nil)
		case ')':
			if top == 0 {
				t.Fatalf("a parenthesis closes nothing, after %s", open[0][max(len(open[0])-1, 0):])
			}
			open[top-1] = append(open[top-1], list(open[top]...))
			open = open[:top]
		default:
			open[top] = append(open[top], atom(word))
		}
	}
	if len(open) > 1 {
		t.Fatalf("a parenthesis is not closed: %.60s", open[1])
	}
	return open[0]
}
