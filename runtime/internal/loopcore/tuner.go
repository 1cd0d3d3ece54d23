package loopcore

import (
	"time"

	"github.com/sense-operator/sense/internal/control"
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/trend"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

const (
	// timerGuard is how late an agent's timer may start a scheduled read.
	timerGuard = 2 * time.Millisecond
	// maxLag keeps a driver that caches for minutes from delaying every tuple.
	maxLag = 5 * time.Second
	// unlimited is a slack that lets every member read at t.
	unlimited = 24 * time.Hour
)

// tuner trades C_e against C_g for the loop as a whole.
//
// A route's C_g is its floor (Δ and what reads and jitter add) plus the slack
// 1/μ, and C_e falls by as much as the slack rises. So where the paper searches
// for μ in doubling steps, each route here measures its floor and takes
// D_max − floor as its slack. D_max is the limit less a margin, which is the
// observed tail of how far tuples land above what was aimed at.
type tuner struct {
	// initialized says that an ad-hoc tuple has measured the loop. Requests are
	// announced from then on, and stay ad hoc until adHocUntil, by when the
	// first announced reads have been made.
	initialized, announcing bool
	adHocUntil              clock.Raw
	// Requests before settled were read by an earlier aim, and teach nothing.
	settled clock.Raw
	excess  trend.Tail
}

// tuning is what has been measured of one route.
type tuning struct {
	// measured is Δ, and entry the part of it before the first stop.
	measured, entry trend.Level
	// overhead is the floor less Δ.
	overhead trend.Level
	// share is the Header's Share.
	share   int
	settled clock.Raw
}

func (t *tuner) restart(settled clock.Raw) {
	t.excess.Reset()
	t.settled = settled
}

// floor returns the route's usual C_g with no slack.
func (r *route) floor() time.Duration { return r.roundTrip() + r.overhead.Or(r.pace.fixed()) }

// worstRoute returns the route with the highest floor, or nil if there is none.
func (c *Core) worstRoute() (worst *route) {
	for _, r := range c.routes {
		if worst == nil || r.floor() > worst.floor() {
			worst = r
		}
	}
	return worst
}

// target returns D_max.
func (c *Core) target() time.Duration {
	limit := c.topology.config.Sampling.Limit
	margin := max(c.tuner.excess.Estimate(), limit/200)
	if worst := c.worstRoute(); worst != nil {
		// Caution stands in for evidence at first, and fades as that comes.
		caution := worst.floor() / 4 * trend.TailEvidence / time.Duration(max(c.tuner.excess.Count(), trend.TailEvidence))
		margin = max(margin, caution)
	}
	return limit - margin
}

// probing reports whether the route's C_g comes from probes and not from Δ.
func (c *Core) probing(r *route) bool {
	sampling := c.topology.config.Sampling
	return sampling.TimeBase == control.Probe && sampling.Strategy != control.AdHoc && !r.pace.onArrival
}

// aim sets α and μ for a leg over the route that leaves h.Lag after t.
func (c *Core) aim(h *wire.Header, r *route, target time.Duration) {
	roundTrip := r.roundTrip()
	h.Share, h.Alpha = r.share, roundTrip/2+h.Lag // Formula 5
	// Beyond Δ more slack buys nothing, and lets wrong wall clocks widen C_g.
	h.Slack = min(max(target-r.floor(), 0), roundTrip+roundTrip/8)
	if r.pace.onArrival {
		// A member that reads on arrival has the age 0, so the window starts there.
		h.Alpha = min(h.Alpha, (h.Slack+r.pace.width)/2)
	}
	if c.probing(r) {
		h.Slack = unlimited
	}
	// The rest of the limit is left for the worst probe and for late timers.
	room := c.topology.config.Sampling.Limit - r.pace.fixed() - c.drift().Widening(roundTrip+h.Lag)
	h.BracketWidth = max(room*3/5, 0)
}

// flagsFor says how the request for time t is to be read.
func (c *Core) flagsFor(t clock.Raw) wire.FrameFlags {
	tuner := &c.tuner
	if !tuner.initialized || c.topology.config.Sampling.Strategy == control.AdHoc {
		return wire.ReadNow
	}
	if !tuner.announcing {
		tuner.announcing, tuner.adHocUntil = true, t.Add(c.lead())
	}
	if t < tuner.adHocUntil {
		return wire.ReadNow | wire.Announced
	}
	return wire.Announced
}

// lead returns how long before its time t a request must be announced, for
// every member to hear of it and read for it.
func (c *Core) lead() (lead time.Duration) {
	for _, r := range c.routes {
		lead = max(lead, r.roundTrip()+r.roundTrip()/8+min(r.pace.width, maxLag))
	}
	return lead + c.wantedLag() + timerGuard
}

// wantedLag is how long after t a request should leave, so that even a read
// that is centred on t has ended and no frame waits in an agent.
func (c *Core) wantedLag() time.Duration {
	if !c.tuner.initialized || c.topology.config.Sampling.Strategy == control.AdHoc {
		return 0
	}
	var widest time.Duration
	for _, r := range c.routes {
		widest = max(widest, r.pace.width)
	}
	return min(widest/2+widest/16, maxLag) + timerGuard
}
