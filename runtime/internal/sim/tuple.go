package sim

import (
	"time"

	"github.com/sense-operator/sense/runtime/internal/loopcore/tuple"
)

// Tuple is an outcome, with the truth about it.
type Tuple struct {
	*tuple.Outcome
	Request
	// Loop is 0, or 1 more than the index of one of Config.Neighbours.
	Loop int
	// Ended is the true time of its emission.
	Ended time.Duration
	// TrueSpread is the time from its first measurement to its last.
	TrueSpread time.Duration
	// Live counts its live values, and Substitutes the cached and alternative ones.
	Live, Substitutes int
	// Unsound says that the spread is over C_g, or that a value was measured
	// outside the interval given for it.
	Unsound bool
}

// measure fills in what follows from the true times of the values.
func (t *Tuple) measure(firstPod *node) {
	o := t.Outcome
	first, last := never, -never
	for m := range o.Members {
		switch m.Source {
		case tuple.Missing:
			continue
		case tuple.Live:
			t.Live++
		case tuple.Cached, tuple.Alternative:
			t.Substitutes++
		}
		truth := trueTime(m.Channels.Find(timeChannel))
		first, last = min(first, truth), max(last, truth)
		within := m.Measured.Interval()
		if raw := firstPod.at(truth).Raw; o.Bounded && (raw < within.Earliest || raw > within.Latest) {
			t.Unsound = true
		}
	}
	if first <= last {
		t.TrueSpread = last - first
		t.Unsound = t.Unsound || o.Bounded && t.TrueSpread > o.Cg
	}
}
