package loopcore

import (
	"bytes"
	"time"

	"github.com/sense-operator/sense/internal/control"
	"github.com/sense-operator/sense/runtime/internal/bound"
	"github.com/sense-operator/sense/runtime/internal/clock"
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
		p.rate.observe(c.drift(), batch.Epoch, batch.Counter, bound.Interval{Earliest: l.start, Latest: now.Raw})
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
	away := bound.Interval{Earliest: l.start, Latest: now.Raw}
	span := away
	if back := now.Raw.Add(-c.drift().AtLeast(frame.Waited)); !c.anySuspect && back >= l.start {
		span.Latest = min(back, now.Raw)
	}
	trip := newTrip(l, frame, span)
	var v wire.Visit
	at := l.route.first
	for visits := wire.Visits(bytes.Clone(frame.Visits)); len(visits) > 0; at++ {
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
		s.lastHeard = now.Raw
		s.rate.observe(c.drift(), v.At.Epoch, v.At.Raw, away)
		s.wallOffset, s.wallUncertainty = v.At.Wall.Sub(now.WallAt(span.Mid())), span.Width()/2+1
		if cut := v.Flags&wire.SuccessorDown != 0; cut != s.cutAfter {
			s.cutAfter, c.reroute = cut, true
		}
		trip.learnOf(s, &v)
		if trip.transit == 0 && t.config.Sampling.TimeBase != control.SensorClock {
			// The stop had no hop times to go by, so its place in the leg has to do.
			v.RequestAge = l.start.Sub(r.t()) + trip.passed
		}
		if r.visits[at].state == awaited {
			r.join(at, &v, span)
			trip.add(&r.visits[at], t.drift())
			if v.Verdict.Rejects() {
				r.reject(at, &v)
			}
		}
	}
	if trip.joined > 0 {
		r.roundTrip = max(r.roundTrip, span.Width())
	}
	if !l.retry && !trip.strayed && at == l.route.end {
		c.learnOfRoute(&trip)
	} else {
		r.untidy = true
	}
	c.recover(now.Raw, l, cameBackShort)
	return nil
}

// join records a stop's visit, with the narrowest bounds on its instant.
func (r *request) join(at int, v *wire.Visit, span bound.Interval) {
	narrow := func(by bound.Interval) {
		// An empty result proves a bad counter, and the round trip needs none.
		if both := span.Intersect(by); !both.Empty() {
			span = both
		}
	}
	// The frame had to arrive before it could wait.
	narrow(bound.Interval{Earliest: span.Earliest.Add(r.topology.drift().AtLeast(v.Held)), Latest: span.Latest})
	narrow(v.Bracket)
	// Only SensorClock means C_e to show what the members' clocks say. Any other
	// estimate of the join is no better for lying outside its proven bounds.
	if r.topology.config.Sampling.TimeBase != control.SensorClock {
		v.RequestAge = min(max(v.RequestAge, span.Earliest.Sub(r.t())), span.Latest.Sub(r.t()))
	}
	r.visits[at] = visit{
		state: joined, plain: v.Flags&wire.Plain != 0 && v.Roster == r.topology.rosters[at], values: v.Values,
		join: span, at: v.At.Raw, epoch: v.At.Epoch, ages: v.Ages, mids: v.Mids, requestAge: v.RequestAge,
		passed: v.Verdict == wire.Passed,
	}
	r.pending--
}

// trip is what one returned frame teaches about its stops and its route.
type trip struct {
	leg *leg
	// warmingUp says that the waits for reads will not last.
	warmingUp bool
	// roundTrip leaves out such waits. moving is the part spent on links, and
	// transit the acknowledgement times that it is shared out by.
	roundTrip, moving, transit time.Duration
	hops                       time.Duration

	strayed  bool
	joined   int
	measured bound.Interval
	mids     bound.Ages
	// passed is the time to the last join by equal hops, and costs by measured ones.
	passed, costs time.Duration
}

func newTrip(l *leg, frame *wire.Frame, span bound.Interval) trip {
	sampling := l.request.topology.config.Sampling
	t := trip{
		leg: l, warmingUp: frame.Flags&wire.ReadNow != 0 && sampling.Strategy != control.AdHoc,
		roundTrip: span.Width(), moving: max(span.Width()-frame.Held, 0), transit: frame.Transit,
		hops:     time.Duration(max(l.route.end-l.route.first-frame.StopsLeft, 0) + 1),
		measured: bound.Nothing, mids: bound.NoAges,
	}
	if t.warmingUp {
		t.roundTrip = t.moving
	}
	// Until the links are timed, the hops are taken to be equal.
	if t.transit < t.moving/4 {
		t.transit = 0
	}
	return t
}

func (t *trip) learnOf(s *stop, v *wire.Visit) {
	t.passed += t.moving/t.hops + v.Held
	s.pace = readPace{width: v.Width, interval: v.Interval, onArrival: v.Flags&wire.OnArrival != 0, slowest: position{member: v.Slowest}}
	if (t.leg.retry || v.Verdict.Rejects()) && s.cost.Count() > 0 {
		return
	}
	cost := t.moving / t.hops
	if t.transit > 0 {
		cost = time.Duration(float64(t.moving) * float64(v.Hop) / float64(t.transit))
	}
	if s.held = v.Held; t.warmingUp && !s.pace.onArrival {
		s.held = 0
	}
	s.jitter = v.Jitter
	s.cost.Observe(cost + s.held)
	t.costs += cost + s.held
}

func (t *trip) add(v *visit, drift bound.Drift) {
	t.joined++
	if !v.ages.Empty() {
		t.measured, t.mids = t.measured.Hull(drift.Measured(v.join, v.ages)), t.mids.Hull(v.mids)
	}
}

// learnOfRoute tunes by a frame that went exactly its route's way.
func (c *Core) learnOfRoute(t *trip) {
	r, route := t.leg.request, t.leg.route
	route.survey(r.topology)
	route.measured.Observe(t.roundTrip)
	route.entry.Observe(max(t.roundTrip-t.costs, 0))
	if t.transit > 0 {
		share := int(min(float64(t.moving)/float64(t.transit), 2) * wire.WholeShare)
		route.share += (share - route.share) / min(route.measured.Count(), 16)
	}
	if t.warmingUp || r.t() < max(route.settled, c.tuner.settled) {
		r.untidy = true
		return
	}
	if t.measured.Empty() {
		return
	}
	var slackUsed time.Duration
	if !c.probing(route) && r.header.Flags&wire.ReadNow == 0 {
		slackUsed = min(t.leg.slack, t.mids.Greatest-t.mids.Least)
	}
	r.aimedAt = max(r.aimedAt, route.floor()+slackUsed)
	// Against the usual Δ, so that the floor is right even where C_g does not follow Δ.
	route.overhead.Observe(r.topology.drift().Guarantee(t.measured) - slackUsed - route.roundTrip())
}
