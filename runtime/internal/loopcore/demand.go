package loopcore

import (
	"time"

	"github.com/sense-operator/sense/runtime/internal/trend"
)

// measure is something that a loop's spec limits.
type measure struct{ name, field string }

var (
	coherence = measure{"C_g", "maxCoherenceGuarantee"}
	latency   = measure{"latency", "maxLatency"}
)

// demand models what a limit must allow for a round trip: fixed + slope × Δ.
type demand struct {
	measure
	limit time.Duration
	// usual is what tuples typically need now, and high what nearly all need.
	usual, high time.Duration
	fixed       time.Duration
	slope       float64
}

func (d demand) at(roundTrip time.Duration) time.Duration {
	return d.fixed + time.Duration(d.slope*float64(roundTrip))
}

// budget returns the round trip that fills a share of what fixed leaves over.
func (d demand) budget(fill float64) time.Duration {
	return time.Duration(min(float64(d.limit-d.fixed)*fill/d.slope, float64(unlimited)))
}

// demands returns the model for C_g and, if there is a limit on it, for latency.
func (c *Core) demands(worst *route) []demand {
	config := c.topology.config
	roundTrip, floor := max(worst.roundTrip(), time.Microsecond), worst.floor()
	margin := max(c.tuner.excess.Estimate(), 0)
	cg := demand{measure: coherence, limit: config.Sampling.Limit, usual: floor, high: floor + margin}
	if c.probing(worst) {
		if worst.overhead.Count() == 0 {
			cg.usual, cg.high = worst.pace.fixed(), worst.pace.fixed()
		}
		// Only the drift allowance on the ages grows with the ring.
		cg.slope = 1.1 * float64(c.drift().Widening(time.Hour)) / float64(time.Hour)
		cg.fixed = max(cg.usual-c.drift().Widening(roundTrip), 0)
	} else {
		if c.tuner.excess.Count() < trend.TailEvidence {
			margin = roundTrip / 8
		}
		cg.fixed = min(max(floor-roundTrip, 0), worst.pace.fixed())
		// Past four round trips the tail is stalls, which shorter rings do not cure.
		cg.slope = min(max(float64(floor+margin-cg.fixed)/float64(roundTrip), 1), 4)
	}
	if config.MaxLatency == 0 {
		return []demand{cg}
	}
	longest, lag := c.longestRoute(), c.wantedLag()
	roundTrip = max(longest.roundTrip(), time.Microsecond)
	high := roundTrip + 4*longest.measured.Deviation()
	return []demand{cg, {
		measure: latency, limit: config.MaxLatency, usual: lag + roundTrip, high: lag + high,
		fixed: lag, slope: min(max(float64(high)/float64(roundTrip), 1.05), 4),
	}}
}

func (c *Core) longestRoute() (longest *route) {
	for _, r := range c.routes {
		if longest == nil || r.roundTrip() > longest.roundTrip() {
			longest = r
		}
	}
	return longest
}

func leastBudget(demands []demand, fill float64) time.Duration {
	budget := unlimited
	for _, d := range demands {
		budget = min(budget, d.budget(fill))
	}
	return budget
}
