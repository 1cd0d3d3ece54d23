package loopcore

import (
	"math"
	"time"

	"github.com/sense-operator/sense/internal/control"
	"github.com/sense-operator/sense/runtime/internal/trend"
)

// measure is something that a loop's spec limits.
type measure struct{ name, field string }

var (
	coherence = measure{"C_g", "maxCoherenceGuarantee"}
	latency   = measure{"latency", "maxLatency"}
)

// demand models what a limit must allow, for the present round trip and for others.
type demand struct {
	measure
	limit time.Duration
	// usual is what tuples typically need now, and high what nearly all have needed.
	usual, high time.Duration

	// At the present roundTrip, the need is fixed + slope × roundTrip + margin.
	fixed, roundTrip, margin time.Duration
	slope                    float64
}

// at returns the need for another round trip.
func (d demand) at(roundTrip time.Duration) time.Duration {
	// Independent jitter adds up as a square root. That is the cautious guess for
	// a shorter ring, and proportion is the cautious one for a longer.
	ratio := float64(roundTrip) / float64(d.roundTrip)
	margin := float64(d.margin) * max(math.Sqrt(ratio), ratio)
	// A tail of more than three round trips is stalls, which no split would cure.
	return d.fixed + time.Duration(d.slope*float64(roundTrip)+min(margin, 3*float64(roundTrip)))
}

// budget returns the longest round trip that needs no more than a share of
// what fixed leaves of the limit.
func (d demand) budget(fill float64) time.Duration {
	allowed := d.fixed + time.Duration(fill*float64(d.limit-d.fixed))
	fits, tooLong := time.Duration(0), unlimited
	for tooLong-fits > time.Microsecond {
		if mid := (fits + tooLong) / 2; d.at(mid) <= allowed {
			fits = mid
		} else {
			tooLong = mid
		}
	}
	return fits
}

func leastBudget(demands []demand, fill float64) time.Duration {
	budget := unlimited
	for _, d := range demands {
		budget = min(budget, d.budget(fill))
	}
	return budget
}

// demands returns the model for C_g and, if there is a limit on it, for latency.
func (c *Core) demands(worst *route) []demand {
	demands := []demand{c.coherenceDemand(worst)}
	if limit := c.topology.config.MaxLatency; limit > 0 {
		longest, lag := c.longestRoute(), c.wantedLag()
		d := demand{measure: latency, limit: limit, fixed: lag, slope: 1, roundTrip: max(longest.roundTrip(), time.Microsecond)}
		d.margin = 4 * c.deviation(longest)
		d.usual, d.high = lag+d.roundTrip, lag+d.roundTrip+d.margin
		demands = append(demands, d)
	}
	return demands
}

func (c *Core) coherenceDemand(worst *route) demand {
	sampling := c.topology.config.Sampling
	d := demand{
		measure: coherence, limit: sampling.Limit, usual: worst.floor(),
		roundTrip: max(worst.roundTrip(), time.Microsecond), margin: max(c.tuner.excess.Estimate(), 0),
	}
	d.high = d.usual + d.margin
	if c.probing(worst) {
		if worst.overhead.Count() == 0 {
			d.usual, d.high = worst.pace.fixed(), worst.pace.fixed()
		}
		// Only the drift allowance on the ages grows with the ring.
		d.slope = 1.1 * float64(c.drift().Widening(time.Hour)) / float64(time.Hour)
		d.fixed, d.margin = max(d.usual-c.drift().Widening(d.roundTrip), 0), 0
		return d
	}
	// The reads' part comes out of the usual C_g first, and then out of the margin.
	overhead := max(d.usual-d.roundTrip, 0)
	d.fixed = min(worst.pace.fixed(), overhead+d.margin)
	d.margin -= max(d.fixed-overhead, 0)
	if c.tuner.excess.Count() < trend.TailEvidence {
		d.fixed = max(d.fixed, worst.pace.interval)
		// A late frame finds its scheduled values older too, so it counts twice.
		if d.margin = 4 * c.deviation(worst); sampling.Strategy == control.Scheduled {
			d.margin *= 2
		}
	}
	d.slope = max(float64(d.usual-d.fixed)/float64(d.roundTrip), 1)
	return d
}

// deviation estimates the standard deviation of a route's round trip from the
// jitter of its hops, which is known long before the round trips show it.
func (c *Core) deviation(r *route) time.Duration {
	var variance float64
	for _, s := range c.topology.stops[r.first:r.end] {
		// A mean deviation is 0.8 standard ones, and this one covers both ways.
		oneWay := float64(s.jitter) / 0.8 / math.Sqrt2
		variance += oneWay * oneWay
	}
	// The first hops include handshakes, which say nothing of later ones.
	return min(time.Duration(math.Sqrt(variance)), r.roundTrip()/16)
}

func (c *Core) longestRoute() (longest *route) {
	for _, r := range c.routes {
		if longest == nil || r.roundTrip() > longest.roundTrip() {
			longest = r
		}
	}
	return longest
}
