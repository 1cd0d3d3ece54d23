package trend

import (
	"slices"
	"time"
)

const (
	tailWindow = 1024
	// tailRefresh spares a sort for most observations.
	tailRefresh = 16
	// TailEvidence is how many observations a Tail needs to say anything.
	TailEvidence = 32
)

// Tail estimates a value that about one observation in 2,000 exceeds.
//
// Three standard deviations miss too often when hops are heavy-tailed, and the
// greatest of a window lets one outlier rule for as long as the window lasts.
// So it extrapolates from the 90th and 99th percentiles, as if the tail were
// exponential. For a normal distribution that gives 3.6 deviations.
type Tail struct {
	recent, sorted []time.Duration
	count          int
	estimate       time.Duration
}

// Observe takes in one value.
func (t *Tail) Observe(value time.Duration) {
	if len(t.recent) < tailWindow {
		t.recent = append(t.recent, value)
	} else {
		t.recent[t.count%tailWindow] = value
	}
	if t.count++; t.count == manyObservations {
		t.count /= 2 // It stays a multiple of the window.
	}
	if t.count < TailEvidence || t.count%tailRefresh != 0 {
		return
	}
	t.sorted = append(t.sorted[:0], t.recent...)
	slices.Sort(t.sorted)
	// The greatest is left out, so that no single value can set the estimate.
	n := len(t.sorted)
	p90, p99 := t.sorted[n*90/100-1], t.sorted[min(n*99/100, n-2)]
	t.estimate = p99 + (p99-p90)*5/4
}

// Estimate returns the high value, or 0 until there is TailEvidence.
func (t *Tail) Estimate() time.Duration { return t.estimate }

// Count returns the number of observations since the last Reset.
func (t *Tail) Count() int { return t.count }

// Reset forgets all observations.
func (t *Tail) Reset() { *t = Tail{recent: t.recent[:0], sorted: t.sorted} }
