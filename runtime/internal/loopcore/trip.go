package loopcore

import (
	"time"

	"github.com/sense-operator/sense/internal/control"
	"github.com/sense-operator/sense/runtime/internal/proof"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

// trip is what one returned frame teaches about its stops and its route.
type trip struct {
	leg *leg
	// warmingUp says that the waits for reads will not last.
	warmingUp bool
	// roundTrip leaves out such waits. moving is the part spent on links, and
	// transit the acknowledgement times that it is shared out by.
	roundTrip, moving, transit time.Duration
	hops                       time.Duration

	survey   survey
	strayed  bool
	joined   int
	measured proof.Interval
	mids     proof.Ages
	// passed is the time to the last join by equal hops, and costs by measured ones.
	passed, costs time.Duration
}

func newTrip(l *leg, frame *wire.Frame, span proof.Interval) trip {
	sampling := l.request.topology.config.Sampling
	t := trip{
		leg: l, warmingUp: frame.Flags&wire.ReadNow != 0 && sampling.Strategy != control.AdHoc,
		roundTrip: span.Width(), moving: max(span.Width()-frame.Held, 0), transit: frame.Transit,
		hops:     time.Duration(max(l.route.end-l.route.first-frame.StopsLeft, 0) + 1),
		measured: proof.Nothing, mids: proof.NoAges,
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

// learnOfRoute tunes by a frame that went exactly its route's way.
func (c *Core) learnOfRoute(t *trip) {
	r, route := t.leg.request, t.leg.route
	route.adopt(r.topology, &t.survey)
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
	route.overhead.Observe(r.guarantee(t.measured) - slackUsed - route.roundTrip())
}
