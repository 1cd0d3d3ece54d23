package recovery

import (
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/loopcore/topology"
)

const (
	// After triesUntilDead direct sendings with no sign of life, a stop is Down. One
	// that does show life gets maxTries.
	triesUntilDead = 3
	maxTries       = 8
)

// mishap is the way in which a leg failed to bring all its stops. Its value is
// the number of parts in which the stops after the suspect are sent for: the
// less is known of where the fault lies, the more.
type mishap int

const (
	cameBackShort  mishap = 1
	unacknowledged mishap = 2
	lost           mishap = 4
)

// expire acts on a request's time-outs, and wakes the machine for the next.
func (m *Machine) expire(now clock.Raw, r *Request) {
	if now >= r.deadline {
		r.Abandon()
	}
	if r.pending == 0 {
		return
	}
	m.due = min(m.due, r.deadline)
	for _, l := range r.legs {
		switch {
		case l.state == closed:
		case l.state == sent && now >= l.ackBy:
			m.close(now, l, unacknowledged)
		case now >= l.backBy:
			m.close(now, l, lost)
		case l.state == sent:
			m.due = min(m.due, l.ackBy)
		default:
			m.due = min(m.due, l.backBy)
		}
	}
}

// close ends a leg, and sends for the stops that it did not bring.
func (m *Machine) close(now clock.Raw, l *Leg, how mishap) {
	if l.state == closed {
		return
	}
	l.state = closed
	r, route := l.request, l.Route
	podFailed := route.Via != 0 && how == unacknowledged
	if podFailed {
		l.link().Failed(now)
	}
	// A long leg that is lost may have died anywhere, so it is held against no one.
	if podFailed || (how != lost || route.Stops() == 1) && l.blameFirst(now) {
		m.stale, m.pingsDue = true, now
	}
	first := route.First
	for at := first; at <= route.End; at++ {
		if at < route.End && r.visits[at].leg == l.ID && r.visits[at].state == awaited {
			if r.Up(at) {
				continue
			}
			r.giveUp(at)
		}
		if first < at {
			m.sendFor(now, r, first, at, how)
		}
		first = at + 1
	}
}

// blameFirst counts a failed try against the leg's first stop, unless the leg did
// bring its value, and reports whether that stop is now Down.
func (l *Leg) blameFirst(now clock.Raw) (dead bool) {
	r, at := l.request, l.Route.First
	v, s := &r.visits[at], r.paths.stops[at]
	if v.state != awaited {
		return false
	}
	v.tries++
	// Earlier requests may still have reached it just after this one began.
	if dead = v.tries >= triesUntilDead && !s.heardSince(r.start.Add(l.start.Sub(r.start)/2)); dead {
		s.link.Failed(now)
	}
	if v.tries >= maxTries {
		r.giveUp(at)
	}
	return dead
}

// sendFor asks again for the stops from first up to end. The first is the suspect and
// goes alone, so that the others do not wait for the verdict.
func (m *Machine) sendFor(now clock.Raw, r *Request, first, end int, how mishap) {
	r.troubled = true
	m.retry(now, r, first, first+1)
	first++
	for parts := min(int(how), end-first); parts > 0; parts-- {
		next := first + (end-first)/parts
		m.retry(now, r, first, next)
		first = next
	}
}

func (m *Machine) retry(now clock.Raw, r *Request, first, end int) {
	m.retries++
	route := topology.Route{First: first, End: end, Index: topology.Retry, FirstHop: r.paths.stops[first].link.RoundTrip()}
	// The fault may lie between here and the stop, so one try goes by a fallback pod.
	if r.visits[first].tries == 1 {
		route.Via = r.paths.fallback()
	}
	m.beginLeg(now, new(Leg), r, route)
	m.post(r.legs[len(r.legs)-1:])
}
