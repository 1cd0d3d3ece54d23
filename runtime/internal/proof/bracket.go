package proof

import "github.com/sense-operator/sense/runtime/internal/clock"

// Bracket bounds one counter in terms of another. It holds for one epoch of
// each. The zero value knows nothing.
type Bracket struct {
	known bool
	// When the first counter read at, the other was within other.
	at    clock.Raw
	other Interval
}

// Known reports whether anything has been observed.
func (b Bracket) Known() bool { return b.known }

// At bounds the other counter at a reading of the first. The bounds widen
// with the distance from the last observation.
func (b Bracket) At(d Drift, reading clock.Raw) Interval {
	span := reading.Sub(b.at)
	return Interval{b.other.Earliest.Add(d.AtLeast(span)), b.other.Latest.Add(d.AtMost(span))}
}

// Observe narrows the bracket by the fact that the other counter was within
// other when the first showed reading. If that contradicts what came before,
// one of the two has left the allowance: Observe returns false, and starts
// afresh from this fact.
func (b *Bracket) Observe(d Drift, reading clock.Raw, other Interval) (consistent bool) {
	consistent = true
	if b.known {
		if both := other.Intersect(b.At(d, reading)); both.Empty() {
			consistent = false
		} else {
			other = both
		}
	}
	*b = Bracket{known: true, at: reading, other: other}
	return consistent
}
