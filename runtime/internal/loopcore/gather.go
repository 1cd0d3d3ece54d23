package loopcore

import (
	"github.com/sense-operator/sense/internal/control"
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/proof"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

func (c *Core) onReturn(now clock.Instant, body []byte) error {
	var frame wire.Frame
	if err := frame.Decode(body); err != nil {
		return err
	}
	if l := c.legOf(&frame); l != nil {
		return c.gather(now, l, &frame)
	}
	return nil
}

// onGathered takes in the frames that a nested pod drove.
func (c *Core) onGathered(now clock.Instant, p *pod, body []byte) error {
	var batch wire.Batch
	if err := batch.Decode(body); err != nil {
		return err
	}
	for p != nil && len(batch.Frames) > 0 {
		var frame wire.Frame
		if err := batch.Frames.Next(&frame); err != nil {
			return err
		}
		l := c.legOf(&frame)
		if l == nil {
			continue
		}
		p.rate.observe(c.drift(), batch.Epoch, batch.Counter, proof.Interval{Earliest: l.start, Latest: now.Raw})
		c.anySuspect = c.anySuspect || p.rate.suspect
		frame.Transit += p.link.RoundTrip()
		if err := c.gather(now, l, &frame); err != nil {
			return err
		}
	}
	return nil
}

func (c *Core) legOf(frame *wire.Frame) *leg {
	if frame.Run != c.runID {
		return nil
	}
	return c.legs[frame.Leg]
}

// gather takes the visits of a frame. Whoever it visited, repeats are dropped
// and the missed are sent for.
func (c *Core) gather(now clock.Instant, l *leg, frame *wire.Frame) error {
	r, t := l.request, l.request.topology
	// All visits were made within away. Taking off the time that the frame was
	// held afterwards is why nesting costs only a link's round trip; it rests on
	// another's counter, so counters are not judged by the result.
	away := proof.Interval{Earliest: l.start, Latest: now.Raw}
	span := away
	if back := now.Raw.Add(-t.drift().AtLeast(frame.Waited)); !c.anySuspect && back >= l.start {
		span.Latest = min(back, now.Raw)
	}
	trip := newTrip(l, frame, span)
	var v wire.Visit
	at := l.route.first
	for visits := frame.Visits; len(visits) > 0; at++ {
		if err := visits.Next(&v); err != nil {
			return err
		}
		if at >= len(t.stops) || t.stops[at].id != v.Stop {
			trip.strayed = true
			var known bool
			if at, known = t.index[v.Stop]; !known {
				continue
			}
		}
		s := t.stops[at]
		if s.lastHeard = now.Raw; at != l.route.first {
			s.link.Idle()
		}
		s.rate.observe(c.drift(), v.At.Epoch, v.At.Raw, away)
		c.anySuspect = c.anySuspect || s.rate.suspect
		s.wallOffset, s.wallUncertainty = v.At.Wall.Sub(now.WallAt(span.Mid())), span.Width()/2+1
		if cut := v.Flags&wire.SuccessorDown != 0; cut != s.cutAfter {
			if s.cutAfter, c.reroute = cut, true; at+1 < len(t.stops) {
				t.stops[at+1].doubted = now.Raw
			}
		}
		trip.learnOf(s, &v)
		trip.survey.add(s, at)
		if trip.transit == 0 && t.config.Sampling.TimeBase != control.SensorClock {
			// The stop had no hop times to go by, so its place in the leg has to do.
			v.RequestAge = l.start.Sub(r.t()) + trip.passed
		}
		if r.visits[at].state == awaited {
			r.join(at, &v, span)
			trip.joined, trip.measured, trip.mids = trip.joined+1, trip.measured.Hull(r.visits[at].measured), trip.mids.Hull(v.Mids)
			if v.Verdict.Rejects() {
				r.reject(at, &v)
			}
		}
	}
	if trip.joined > 0 {
		r.roundTrip = max(r.roundTrip, span.Width())
	}
	complete := !trip.strayed && at == l.route.end
	if complete && !l.retry {
		c.learnOfRoute(&trip)
	} else {
		r.untidy = true
	}
	l.closed = l.closed || complete
	c.recover(now.Raw, l, cameBackShort)
	return nil
}

// join records a stop's visit, with the narrowest bounds on its instant.
func (r *request) join(at int, v *wire.Visit, span proof.Interval) {
	narrow := func(by proof.Interval) {
		// An empty result proves a bad counter, and the round trip needs none.
		if both := span.Intersect(by); !both.Empty() {
			span = both
		}
	}
	// The frame had to arrive before it could wait.
	if v.Held > 0 {
		narrow(proof.Interval{Earliest: span.Earliest.Add(r.topology.drift().AtLeast(v.Held)), Latest: span.Latest})
	}
	if v.Drift >= r.topology.drift() {
		narrow(v.Bracket)
	}
	// Only SensorClock means C_e to show what the members' clocks say. Any other
	// estimate of the join is no better for lying outside its proven bounds.
	if r.topology.config.Sampling.TimeBase != control.SensorClock {
		v.RequestAge = min(max(v.RequestAge, span.Earliest.Sub(r.t())), span.Latest.Sub(r.t()))
	}
	r.haul.add(at, v.Values, span, v.RequestAge)
	into := &r.visits[at]
	into.state, into.at, into.epoch, into.spread = joined, v.At.Raw, v.At.Epoch, noSpread
	into.plain, into.passed = v.Flags&wire.Plain != 0 && v.Roster == r.topology.rosters[at], v.Verdict == wire.Passed
	if !v.Ages.Empty() {
		into.measured = r.topology.drift().Measured(span, v.Ages)
		into.readAt = proof.Interval{Earliest: r.t().Add(v.RequestAge - v.Mids.Greatest), Latest: r.t().Add(v.RequestAge - v.Mids.Least)}
	}
	r.pending--
}
