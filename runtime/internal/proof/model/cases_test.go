//go:build prove

package model

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/proof"
)

// The ranges of overflow.smt2.
const (
	maxRaw  = 2 * clock.Raw(proof.MaxSpan)
	maxWall = 1 << 62
)

// draw makes the inputs of one case. Its spans are mostly of one size, since only
// then does it matter which of two bounds is the tighter.
type draw struct {
	*rand.Rand
	drift proof.Drift
	size  int64
}

func newDraw(seed int) draw {
	d := draw{Rand: rand.New(rand.NewPCG(uint64(seed), 0))}
	d.drift, d.size = d.anyDrift(), oneOf[int64](d, 4, 5000, 3e6, 1e10, 1e15, int64(proof.MaxSpan))
	return d
}

func oneOf[T any](d draw, choices ...T) T { return choices[d.IntN(len(choices))] }

func (d draw) anyDrift() proof.Drift {
	return oneOf(d, 0, 1, 1000, 200_000, proof.MaxDrift-1, proof.MaxDrift, proof.Drift(d.Int64N(int64(proof.MaxDrift))))
}

func (d draw) nudge() time.Duration { return time.Duration(d.IntN(3) - 1) }

// length is not negative. One in three lies at or beside an edge of the arithmetic.
func (d draw) length() time.Duration {
	n := time.Duration(d.Int64N(d.size))
	if d.IntN(3) > 0 {
		return n
	}
	den := time.Duration(1e6 + oneOf(d, -d.drift, d.drift))
	edge := oneOf(d, 0, den, n.Truncate(den), n.Truncate(den), proof.MaxSpan)
	return (edge + oneOf(d, -time.Microsecond, 0, time.Microsecond) + d.nudge()).Abs()
}

func (d draw) span() time.Duration {
	n := d.length()
	return oneOf(d, -n, n)
}

// stated is a length as the network may bring it: now and then it is nonsense.
func (d draw) stated() time.Duration {
	if d.IntN(6) > 0 {
		return d.length()
	}
	return oneOf(d, math.MinInt64, -d.length(), -1, 0, 1, proof.MaxSpan, proof.MaxSpan+1, math.MaxInt64)
}

func (d draw) raw() clock.Raw {
	return oneOf(d, -maxRaw, 0, maxRaw, clock.Raw(d.span()), clock.Raw(d.Int64N(int64(maxRaw))))
}

func after(r clock.Raw, span time.Duration) clock.Raw { return min(max(r.Add(span), -maxRaw), maxRaw) }

// term is an expression of the model.
type term string

// apply writes the call of a function of the model on Go values and other terms.
func apply(function string, args ...any) term {
	words := []string{function}
	for _, arg := range args {
		words = append(words, string(literal(arg)))
	}
	return term("(" + strings.Join(words, " ") + ")")
}

func literal(v any) term {
	switch v := v.(type) {
	case term:
		return v
	case bool:
		return term(fmt.Sprint(v))
	case proof.Interval:
		return apply("interval", v.Earliest, v.Latest)
	case proof.Ages:
		return apply("ages", v.Least, v.Greatest)
	}
	digits := fmt.Sprintf("%d", v)
	if size, negative := strings.CutPrefix(digits, "-"); negative {
		return apply("-", term(size))
	}
	return term(digits)
}

// evaluate returns the values that z3 gives to terms without unknowns.
func evaluate(t *testing.T, terms []term) []term {
	t.Helper()
	commands := load(t).commands
	for _, term := range terms {
		commands = append(commands, mustParse(t, string(apply("simplify", term)))...)
	}
	var values []term
	for _, value := range mustParse(t, z3(t, script(commands))) {
		values = append(values, term(value.String()))
	}
	if len(values) != len(terms) {
		t.Fatalf("z3 gave %d values for %d terms", len(values), len(terms))
	}
	return values
}

// comparison collects what the Go code gave, for z3 to work out again.
type comparison struct {
	seed        int
	seeds       []int
	terms, want []term
}

// equal demands that a term has the value which the Go code gave.
func (c *comparison) equal(got any, of term) {
	c.seeds, c.terms, c.want = append(c.seeds, c.seed), append(c.terms, of), append(c.want, literal(got))
}

// compare runs a number of seeded cases through the Go code, and then through the model.
func compare(t *testing.T, cases int, run func(*comparison, draw)) {
	t.Helper()
	t.Parallel()
	var c comparison
	for c.seed = range cases {
		run(&c, newDraw(c.seed))
	}
	for i, value := range evaluate(t, c.terms) {
		if value != c.want[i] {
			t.Fatalf("seed %d: %s is %s in the model, and %s in Go", c.seeds[i], c.terms[i], value, c.want[i])
		}
	}
	t.Logf("%d cases, %d comparisons", cases, len(c.terms))
}
