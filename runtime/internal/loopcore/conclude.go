package loopcore

import (
	"bytes"

	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/proof"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

// spread is the extent of some values in time: measured is certain, and readAt
// is by the members' own clocks.
type spread struct {
	measured, readAt proof.Interval
}

var noSpread = spread{proof.Nothing, proof.Nothing}

func (s *spread) add(measured, readAt proof.Interval) {
	s.measured, s.readAt = s.measured.Hull(measured), s.readAt.Hull(readAt)
}

func (s *spread) addMember(m *Member) {
	s.add(m.Measured, proof.Interval{Earliest: m.readAt, Latest: m.readAt})
}

// concludeFinished emits the requests that have ended, as far as order allows.
func (c *Core) concludeFinished(now clock.Instant) {
	for len(c.open) > 0 && c.open[0].pending == 0 {
		r := c.open[0]
		c.open[0], c.open = nil, c.open[1:]
		for _, l := range r.legs {
			delete(c.legs, l.id)
		}
		// The tuple outlives the request, and so gets a copy of just the size it needs.
		spare := workspace{r.visits, r.haul.encoded}
		r.haul.encoded = bytes.Clone(r.haul.encoded)
		c.feedSampler(r)
		o := c.conclude(now.Raw, r)
		if config := c.topology.config; r.topology.config.Generation == config.Generation &&
			r.topology.config.Plan.Generation == config.Plan.Generation {
			c.window.add(now, o)
			c.queryWatch.observe(r, o)
			c.decide(now.Raw)
		}
		c.emit(o)
		c.spare = spare
	}
	if len(c.open) == 0 {
		c.due = clock.Never // No time-out is left to wake up for.
	}
}

func (c *Core) conclude(now clock.Raw, r *request) *Outcome {
	config := r.topology.config
	o := &Outcome{
		Kind: Tuple, T: r.t(), Wall: r.header.Wall, RoundTrip: r.roundTrip, Latency: now.Sub(r.t()),
		Segments: len(r.topology.segments), seq: r.seq, start: r.start, run: c.run, config: config,
	}
	c.judgeOwnCounter()
	if !r.selected() {
		c.learnOfFiltered(r)
		o.Kind, o.rejection = Filtered, r.rejection
		return o
	}
	all, gaps, whole := c.joinStops(r)
	o.haul, o.Complete = r.haul, whole
	if !all.measured.Empty() {
		c.learnOfTuple(r, r.guarantee(all.measured))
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
func (c *Core) joinStops(r *request) (all spread, gaps []position, whole bool) {
	t := r.topology
	all, whole = noSpread, true
	for i := range r.visits {
		v, s := &r.visits[i], t.stops[i]
		if v.plain && !s.rate.suspect {
			all.add(v.measured, v.readAt)
			s.cacheFor(t).last, s.missing = lastVisit{r.haul, i}, nil
			continue
		}
		members := c.takeApart(r, i)
		s.remember(members, t, v.state == joined || v.tries > 0 && s.usable())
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
	members, done := r.haul.apart[at]
	if done {
		return members
	}
	v, s, expected := &r.visits[at], r.topology.stops[at], r.topology.config.Stops[at].Members
	switch {
	case v.state != joined && s.refused:
		members = allMissing(expected, ReasonNotAssigned)
	case v.state != joined:
		members = allMissing(expected, ReasonUnreachable)
	case s.rate.suspect && !c.withdrawn:
		members = allMissing(expected, ReasonClockDrift)
	default:
		members = r.haul.match(at, func(value *wire.Value) { c.unspill(s, v, value) })
	}
	if r.haul.apart == nil {
		r.haul.apart = map[int][]Member{}
	}
	r.haul.apart[at] = members
	return members
}
