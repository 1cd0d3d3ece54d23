package steering

import (
	"fmt"
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/internal/protocol/digits"
	"github.com/sense-operator/sense/runtime/internal/loopcore/topology"
)

// explain names what keeps a limit out of reach even if the longest round trip
// were cut down to best.
func (m model) explain(worst *route, need demand, best time.Duration) *control.Infeasible {
	t, stops := m.fleet.topology, m.fleet.stops
	least := digits.Up(need.fixed + time.Duration(float64(need.at(best)-need.fixed)/splitFill) + need.fixed/20)
	costliest := 0
	for _, r := range m.tuner.routes {
		for at := r.First; at < r.End; at++ {
			if stops[at].cost.Mean() > stops[costliest].cost.Mean() {
				costliest = at
			}
		}
	}
	straggler, pace := stops[costliest], worst.pace
	fixedRules := need.fixed >= need.at(best)/2

	var reason, cause string
	switch {
	case fixedRules && m.tuner.probing(worst) && need.measure == coherence && pace.fixed() < need.fixed/2:
		reason, cause = "SlowProbe", "a probe's round trip between a member and the loop node takes about "+digits.Up(need.fixed-pace.fixed()).String()
	case fixedRules && pace.interval > pace.width && need.measure == coherence:
		reason, cause = "LongReadInterval", fmt.Sprintf("member %s is read only every %s", t.Member(pace.slowest).Name, digits.Up(pace.interval))
	case fixedRules:
		reason, cause = "SlowRead", fmt.Sprintf("a read of member %s spans %s", t.Member(pace.slowest).Name, digits.Up(pace.width))
	case straggler.cost.Mean()+worst.entry.Mean() < best*3/4:
		reason, cause = "TooFewSegments", fmt.Sprintf(
			"with the %d segments that spec.loopNodes allows, the longest round trip is %s", t.Config.MaxSegments, digits.Up(best))
	case straggler.held > straggler.cost.Mean()/2:
		reason, cause = "SlowRead", fmt.Sprintf("a read of member %s takes %s",
			t.Member(topology.Position{Stop: costliest, Member: straggler.pace.slowest.Member}).Name, digits.Up(straggler.held))
	default:
		reason, cause = "SlowHop", fmt.Sprintf("the round trip to member %s on %s alone takes %s",
			t.Member(topology.Position{Stop: costliest}).Name, t.Config.Stops[costliest].Host, digits.Up(best))
	}
	return &control.Infeasible{Reason: reason, LeastLimit: least, Message: fmt.Sprintf(
		"spec.%s of %s cannot be met: %s. The least limit that could be met is about %s", need.field, need.limit, cause, least)}
}

// setInfeasible keeps the message still while the figures only jitter.
func (d *decider) setInfeasible(now *control.Infeasible) {
	if was := d.infeasible; was == nil || was.Reason != now.Reason || (was.LeastLimit-now.LeastLimit).Abs() > was.LeastLimit/5 {
		d.infeasible = now
	}
}
