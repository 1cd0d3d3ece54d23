package steering

import (
	"fmt"
	"math/bits"
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/internal/protocol/digits"
	"github.com/sense-operator/sense/runtime/internal/loopcore/steering/planner"
	"github.com/sense-operator/sense/runtime/internal/loopcore/topology"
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
	misses   misses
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

// misses has a bit for each of the last trialTuples tidy tuples.
type misses [trialTuples / 64]uint64

func (m *misses) set(tuple int, missed bool) {
	bit := tuple % trialTuples
	if m[bit/64] &^= 1 << (bit % 64); missed {
		m[bit/64] |= 1 << (bit % 64)
	}
}

func (m *misses) count() (count int) {
	for _, word := range m {
		count += bits.OnesCount64(word)
	}
	return count
}

// decide looks at the plan after each tuple.
func (d *decider) decide(m model) {
	if d.rest--; d.decision != nil || d.rest > 0 {
		return
	}
	worst := m.tuner.routes.worst()
	if worst == nil || worst.measured.Count() < splitEvidence {
		return
	}
	demands := m.demands(worst)
	onTrial := m.tuner.excess.Count() < trialTuples
	missed := d.misses.count()
	var failing, atRisk *demand
	for i := range demands {
		switch need := &demands[i]; {
		case need.usual > need.limit, need.high > need.limit && missed > toleratedMisses:
			failing = need
		case need.high > need.limit && onTrial && m.tuner.excess.Count() >= trend.TailEvidence:
			atRisk = need
		}
	}
	switch {
	case failing != nil:
		d.split(m, worst, demands, *failing, true)
	case atRisk != nil:
		d.split(m, worst, demands, *atRisk, false)
	default:
		d.infeasible = nil
		d.merge(m, worst, demands, onTrial)
	}
	if d.decision == nil && !d.surveyed && !d.surveyNeedsCuts(m, demands) {
		d.surveyed = true
	}
}

// split goes straight to the number of segments that the measured hops need.
func (d *decider) split(m model, worst *route, demands []demand, cause demand, failing bool) {
	t := m.fleet.topology
	d.rest = 8
	stops, entry := m.fleet.plannerStops(), worst.entry.Mean()
	most := min(max(t.Config.MaxSegments, 1), len(stops))
	best := planner.Cut(stops, 0, most, most).Longest + entry
	current := m.tuner.routes.longest().roundTrip()
	if !d.surveyed {
		current = m.longestSegment()
	}

	if failing && cause.at(best) > cause.limit {
		d.setInfeasible(m.explain(worst, cause, best))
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
	plan := planner.Cut(stops, budget-entry, min(len(t.Segments)+1, most), most)
	if after := plan.Longest + entry; float64(after) <= gain*float64(current) {
		d.hasSplit = true
		change := fmt.Sprintf("going from %d to %d segments", len(t.Segments), len(plan.Starts))
		if len(plan.Starts) == len(t.Segments) {
			change = fmt.Sprintf("moving the cuts between the %d segments", len(t.Segments))
		}
		d.decision = newDecision(t, control.Split, plan.Starts, fmt.Sprintf(
			"%s needs %s with a round trip of %s, and the limit is %s: %s, the longest about %s",
			cause.name, digits.Up(max(cause.high, cause.at(current))), digits.Up(current), digits.Up(cause.limit), change, digits.Up(after)))
	}
}

// surveyNeedsCuts splits segments that the survey's short routes show to be too
// long, before any request has to travel one whole.
func (d *decider) surveyNeedsCuts(m model, demands []demand) bool {
	for _, need := range demands {
		if len(m.fleet.stops) > surveyStops && need.at(m.longestSegment()) > need.limit {
			d.split(m, m.tuner.routes.worst(), demands, need, true)
			break
		}
	}
	return d.decision != nil
}

// merge joins the shortest segments, if the result would hold with room to spare.
func (d *decider) merge(m model, worst *route, demands []demand, onTrial bool) {
	t := m.fleet.topology
	if len(t.Segments) < 2 || m.tuner.excess.Count() < mergeEvidence {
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
	costs, entry := m.roundTrips(), worst.entry.Mean()
	for i := range costs {
		costs[i] = max(costs[i]-entry, 0)
	}
	plan := planner.Merge(costs, budget-entry)
	if len(plan.Starts) == len(t.Segments) {
		return
	}
	for i, segment := range plan.Starts {
		plan.Starts[i] = t.Segments[segment].First
	}
	after := plan.Longest + entry
	d.decision = newDecision(t, control.Merge, plan.Starts, fmt.Sprintf(
		"C_g would need %s with a round trip of %s, and the limit is %s: going from %d to %d segments",
		digits.Up(demands[0].at(after)), digits.Up(after), digits.Up(demands[0].limit), len(t.Segments), len(plan.Starts)))
}

func newDecision(t *topology.Topology, kind control.DecisionKind, starts []int, message string) *control.Decision {
	d := &control.Decision{Kind: kind, Message: message}
	for _, start := range starts[1:] {
		d.Cuts = append(d.Cuts, t.Config.Stops[start].Key())
	}
	return d
}
