package loopcore

import (
	"fmt"
	"math/bits"
	"time"

	"github.com/sense-operator/sense/internal/control"
	"github.com/sense-operator/sense/internal/digits"
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/planner"
	"github.com/sense-operator/sense/runtime/internal/trend"
)

// A plan is on trial for its first tuples, and is changed if the estimates say
// that it should be. After that only plain evidence changes it. An estimate near
// a threshold is bound to cross it some day, so with one standard for both no
// plan would be safe on a steady network.
const (
	trialTuples = 256
	// A plan past its trial is split when more of the last trialTuples miss.
	toleratedMisses = 8
	// The shares of the limit that a new segment may be expected to need.
	splitFill         = 0.9
	repeatedSplitFill = 0.75
	trialMergeFill    = 0.8
	laterMergeFill    = 0.6
	// splitEvidence round trips justify a split, and mergeEvidence tuples a merge.
	splitEvidence = 3
	mergeEvidence = 5
	// improvement is the share to which the need must fall for a later merge.
	improvement = 0.7
)

// decider decides on splits and merges.
type decider struct {
	decision   *control.Decision
	infeasible *control.Infeasible
	// surveyed says that a plan has been found to need no split at first sight.
	surveyed bool
	// misses has a bit for each of the last trialTuples tidy tuples.
	misses [trialTuples / 64]uint64
	// rest is how many tuples to let pass before planning in vain again.
	rest int
	// hasSplit says that a split was needed for the present limits. What seems
	// to fit just after one has only not shown its tail yet.
	hasSplit bool
	// verdict is what nearly all tuples needed when the plan's trial ended.
	verdict time.Duration
}

func (d *decider) restart(newGoal bool) {
	d.decision, d.rest, d.verdict = nil, 0, 0
	clear(d.misses[:])
	if newGoal {
		d.infeasible, d.hasSplit = nil, false
	}
}

// learnOfTuple takes in the C_g of a tuple's live values. Substitutes stay out,
// since no tuning or plan would make them younger.
func (c *Core) learnOfTuple(r *request, cg time.Duration) {
	c.tuner.initialized = true
	if r.untidy || r.t() < c.tuner.settled {
		return
	}
	config := r.topology.config
	bit := c.tuner.excess.Count() % trialTuples
	c.decider.misses[bit/64] &^= 1 << (bit % 64)
	if cg > config.Sampling.Limit || config.MaxLatency > 0 && r.roundTrip+c.pacer.lag > config.MaxLatency {
		c.decider.misses[bit/64] |= 1 << (bit % 64)
	}
	c.tuner.excess.Observe(cg - r.aimedAt)
}

// decide looks at the plan after each tuple.
func (c *Core) decide(now clock.Raw) {
	d := &c.decider
	if d.rest--; d.decision != nil || d.rest > 0 {
		return
	}
	c.refreshRoutes(now)
	worst := c.worstRoute()
	if worst == nil || worst.measured.Count() < splitEvidence {
		return
	}
	demands := c.demands(worst)
	onTrial := c.tuner.excess.Count() < trialTuples
	missed := 0
	for _, word := range d.misses {
		missed += bits.OnesCount64(word)
	}
	var failing, atRisk *demand
	for i := range demands {
		switch need := &demands[i]; {
		case need.usual > need.limit, need.high > need.limit && missed > toleratedMisses:
			failing = need
		case need.high > need.limit && onTrial && c.tuner.excess.Count() >= trend.TailEvidence:
			atRisk = need
		}
	}
	switch {
	case failing != nil:
		c.split(worst, demands, *failing, true)
	case atRisk != nil:
		c.split(worst, demands, *atRisk, false)
	default:
		d.infeasible = nil
		c.merge(worst, demands, onTrial)
	}
	if d.decision == nil && !d.surveyed && !c.surveyNeedsCuts(demands) {
		d.surveyed, c.reroute = true, true
	}
}

// split goes straight to the number of segments that the measured hops need.
func (c *Core) split(worst *route, demands []demand, cause demand, failing bool) {
	d, t := &c.decider, c.topology
	d.rest = 8
	stops, entry := c.plannerStops(), worst.entry.Mean()
	most := min(max(t.config.MaxSegments, 1), len(stops))
	best := planner.Cut(stops, 0, most, most).Longest + entry
	current := c.longestRoute().roundTrip()
	if !d.surveyed {
		current = c.longestSegment()
	}

	if failing && cause.at(best) > cause.limit {
		d.setInfeasible(c.explain(worst, cause, best))
	} else {
		d.infeasible = nil
	}
	// Splitting shortens only Δ, so it is no answer to a slow read.
	budget := leastBudget(demands, splitFill)
	if d.hasSplit && current > budget {
		// The model has fallen short once, as it does for heavy tails.
		budget = leastBudget(demands, repeatedSplitFill)
	}
	if cause.fixed >= cause.limit || current <= budget {
		return
	}
	gain := 0.95
	if budget < best {
		budget, gain = best+best/10, 0.8
	}
	plan := planner.Cut(stops, budget-entry, min(len(t.segments)+1, most), most)
	if after := plan.Longest + entry; float64(after) <= gain*float64(current) {
		d.hasSplit = true
		change := fmt.Sprintf("going from %d to %d segments", len(t.segments), len(plan.Starts))
		if len(plan.Starts) == len(t.segments) {
			change = fmt.Sprintf("moving the cuts between the %d segments", len(t.segments))
		}
		d.decision = c.decision(control.Split, plan.Starts, fmt.Sprintf(
			"%s needs %s with a round trip of %s, and the limit is %s: %s, the longest about %s",
			cause.name, digits.Up(max(cause.high, cause.at(current))), digits.Up(current), digits.Up(cause.limit), change, digits.Up(after)))
	}
}

// surveyNeedsCuts splits segments that the survey's short routes show to be too
// long, before any request has to travel one whole.
func (c *Core) surveyNeedsCuts(demands []demand) bool {
	for _, need := range demands {
		if len(c.topology.stops) > surveyStops && need.at(c.longestSegment()) > need.limit {
			c.split(c.worstRoute(), demands, need, true)
			break
		}
	}
	return c.decider.decision != nil
}

// merge joins the shortest segments, if the result would hold with room to spare.
func (c *Core) merge(worst *route, demands []demand, onTrial bool) {
	d, t := &c.decider, c.topology
	if len(t.segments) < 2 || c.tuner.excess.Count() < mergeEvidence {
		return
	}
	d.rest = 4
	fill, need := laterMergeFill, demands[0].at(demands[0].roundTrip)
	switch {
	case onTrial && !d.hasSplit:
		fill = trialMergeFill
	case onTrial, d.verdict > 0 && float64(need) > improvement*float64(d.verdict):
		return
	default:
		d.verdict = need
	}
	budget := leastBudget(demands, fill)
	// A segment's way in is paid once, however many are joined.
	costs, entry := c.segmentRoundTrips(), worst.entry.Mean()
	for i := range costs {
		costs[i] = max(costs[i]-entry, 0)
	}
	plan := planner.Merge(costs, budget-entry)
	if len(plan.Starts) == len(t.segments) {
		return
	}
	for i, segment := range plan.Starts {
		plan.Starts[i] = t.segments[segment].First
	}
	after := plan.Longest + entry
	d.decision = c.decision(control.Merge, plan.Starts, fmt.Sprintf(
		"C_g would need %s with a round trip of %s, and the limit is %s: going from %d to %d segments",
		digits.Up(demands[0].at(after)), digits.Up(after), digits.Up(demands[0].limit), len(t.segments), len(plan.Starts)))
}

func (c *Core) decision(kind control.DecisionKind, starts []int, message string) *control.Decision {
	d := &control.Decision{Kind: kind, Message: message}
	for _, start := range starts[1:] {
		d.Cuts = append(d.Cuts, c.topology.config.Stops[start].Key())
	}
	return d
}
