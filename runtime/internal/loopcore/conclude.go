package loopcore

import (
	"unsafe"

	"github.com/sense-operator/sense/internal/control"
	"github.com/sense-operator/sense/runtime/internal/bound"
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

// spread is the extent of some values in time: measured is certain, and readAt
// is by the members' own clocks.
type spread struct {
	measured, readAt bound.Interval
}

var noSpread = spread{bound.Nothing, bound.Nothing}

func (s *spread) add(measured, readAt bound.Interval) {
	s.measured, s.readAt = s.measured.Hull(measured), s.readAt.Hull(readAt)
}

func (s *spread) addMember(m *Member) {
	s.add(m.Measured, bound.Interval{Earliest: m.readAt, Latest: m.readAt})
}

// concludeFinished emits the requests that have ended, as far as order allows.
func (c *Core) concludeFinished(now clock.Instant) {
	for len(c.open) > 0 && c.open[0].pending == 0 {
		r := c.open[0]
		c.open[0], c.open = nil, c.open[1:]
		for _, l := range r.legs {
			delete(c.legs, l.id)
		}
		c.feedSampler(r)
		o := c.conclude(now.Raw, r)
		c.lastKept = r.kept
		if config := c.topology.config; r.topology.config.Generation == config.Generation &&
			r.topology.config.Plan.Generation == config.Plan.Generation {
			c.window.add(now, o)
			c.queryWatch.observe(r, o)
			c.decide(now.Raw)
		}
		c.emit(o)
	}
	if len(c.open) == 0 {
		c.due = clock.Never // No time-out is left to wake up for.
	}
}

func (c *Core) conclude(now clock.Raw, r *request) *Outcome {
	config, drift := r.topology.config, r.topology.drift()
	o := &Outcome{
		Kind: Tuple, T: r.t(), Wall: r.header.Wall, RoundTrip: r.roundTrip, Latency: now.Sub(r.t()),
		Segments: len(r.topology.segments), seq: r.seq, start: r.start, run: c.run, config: config, visits: r.visits,
	}
	c.judgeOwnCounter()
	if !r.selected() {
		c.learnOfFiltered(r)
		o.Kind, o.rejection, o.visits = Filtered, r.rejection, nil
		return o
	}
	o.size = cap(r.block) + r.kept - len(r.block)
	all, gaps, whole := c.joinStops(r, o)
	o.Complete = whole
	if !all.measured.Empty() {
		c.learnOfTuple(r, drift.Guarantee(all.measured))
	}
	if drift != c.drift() {
		// Its values were bounded by an allowance that later requests do not share.
		defer c.forgetValues()
	}
	if !config.Compensation.Disabled {
		for _, gap := range gaps {
			c.compensate(r, gap, &all)
		}
	}
	if o.Bounded = !all.measured.Empty() && !c.withdrawn; o.Bounded {
		o.Measured, o.Cg, o.Ce = all.measured, r.guarantee(all.measured), all.readAt.Width()
		o.ReadDeviation = max(all.readAt.Earliest.Sub(o.T).Abs(), all.readAt.Latest.Sub(o.T).Abs())
		o.WithinLimit = o.Cg <= config.Sampling.Limit
	}
	if config.DropOverLimit && !o.WithinLimit {
		o.Kind = Dropped
	}
	return o
}

// joinStops returns the hull of the live values, the members that have none,
// and whether every value is whole. A plain visit is taken by its summary, so
// the cost of a healthy tuple does not grow with the members of a stop.
func (c *Core) joinStops(r *request, o *Outcome) (all spread, gaps []position, whole bool) {
	t := r.topology
	all, whole = noSpread, true
	for i := range r.visits {
		v, s := &r.visits[i], t.stops[i]
		if v.plain && !s.rate.suspect {
			all.add(v.measured, v.readAt)
			s.cache.last, s.missing = lastVisit{o, i}, nil
			continue
		}
		members := c.takeApart(r, i)
		o.size += len(members) * int(unsafe.Sizeof(Member{}))
		s.remember(members, t.drift(), v.state == joined || v.tries > 0 && s.usable())
		for j := range members {
			switch m := &members[j]; {
			case t.config.Stops[i].Members[j].Standby:
			case m.Source == Missing:
				gaps, whole = append(gaps, position{i, j}), false
			default:
				all.addMember(m)
				whole = whole && m.Reason == ""
			}
		}
	}
	return all, gaps, whole
}

// takeApart decodes a stop's values into one Member for each expected.
func (c *Core) takeApart(r *request, at int) []Member {
	t := r.topology
	v, s := &r.visits[at], t.stops[at]
	if v.members != nil {
		return v.members
	}
	expected := t.config.Stops[at].Members
	switch {
	case v.state != joined && s.refused:
		v.members = allMissing(expected, ReasonNotAssigned)
	case v.state != joined:
		v.members = allMissing(expected, ReasonUnreachable)
	case s.rate.suspect && !c.withdrawn:
		v.members = allMissing(expected, ReasonClockDrift)
	default:
		v.members = v.match(expected, t.drift(), r.t(), func(value *wire.Value) { c.unspill(s, v, value) })
	}
	return v.members
}

func allMissing(expected []control.Member, reason string) []Member {
	members := make([]Member, len(expected))
	for i, m := range expected {
		members[i] = Member{Name: m.Name, Source: Missing, Reason: reason}
	}
	return members
}

// match pairs values with members by name, since the agent may hold another
// list of members than the loop node. Both lists are sorted.
func (v *visit) match(expected []control.Member, drift bound.Drift, t clock.Raw, unspill func(*wire.Value)) []Member {
	members := allMissing(expected, ReasonNotAssigned)
	var value wire.Value
	at := 0
	for values := v.values; values.Next(&value); {
		for at < len(expected) && expected[at].Name < string(value.Member) {
			at++
		}
		if at == len(expected) || expected[at].Name != string(value.Member) {
			continue
		}
		if value.Ages.Empty() {
			members[at].Reason = string(value.Reason)
			continue
		}
		if value.Wanted != 0 {
			unspill(&value)
		}
		members[at] = v.live(expected[at].Name, &value, drift, t)
	}
	return members
}
