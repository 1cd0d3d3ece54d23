// Package recovery knows who can be reached by which path, and what to send next so
// that each request ends. One mechanism serves outages, lost frames, and agents that
// hold another plan: whoever a leg did not bring is sent for.
//
// It is three small state machines. A leg is one sending over a route:
//
//	Sent       accepted by its receiver             → Travelling
//	Sent       refused, or not accepted by ackBy    → Closed, unacknowledged
//	either     not back by backBy                   → Closed, lost
//	either     back, but not from its whole route   → Closed, came back short
//	either     back from its whole route            → Closed
//	Closed     back after all                       its visits still count
//
// A visit is one stop's part in one request:
//
//	(start)    the stop is on a route               → Awaited; otherwise GivenUp
//	Awaited    any leg brings it                    → Joined
//	Awaited    its leg closes without it            → Awaited, on a new leg
//	Awaited    likewise, and the stop is not Up     → GivenUp
//	Awaited    maxTries, or the request's deadline  → GivenUp
//
// A request has ended when no visit is Awaited. A stop outlasts requests:
//
//	Up         triesUntilDead tries, and no sign of life  → Down; routes go round it
//	Down       it accepts a ping, or anything else        → Up
//	any        the configuration gives it no address      → Homeless, until it has one
//
// A further pod goes Down when it leaves one leg unacknowledged, and the first pod then
// drives its routes. The files in testdata show each of these at work.
package recovery

import (
	"github.com/sense-operator/sense/internal/protocol/identity"
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/hop"
	"github.com/sense-operator/sense/runtime/internal/loopcore/topology"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

// Machine is the recovery of one loop. It takes events, and leaves what is to be sent
// in its outbox.
type Machine struct {
	paths *paths
	// open requests are in the order in which they began, and end in that order.
	open []*Request
	legs map[wire.MessageID]*Leg
	ids  hop.IDs

	// routes are good until stale is set, for a limit of longest stops.
	routes  []topology.Route
	stale   bool
	longest int

	// due is no later than the next time-out, and pingsDue than the next ping.
	due, pingsDue clock.Raw
	outbox        []Send
	retries       uint64
	// spare is the visits of a request that has ended, for the next to use.
	spare []visit
}

// Send is one message to send: a ping, a leg to its first stop, or legs to the further
// pod that drives them.
type Send struct {
	To identity.Name
	// Stop is 0 for a pod.
	Stop wire.StopID
	ID   wire.MessageID
	// Legs are of one request. A ping has none.
	Legs []*Leg
}

// New returns a machine that knows no stop.
func New() *Machine {
	return &Machine{paths: &paths{topology: topology.None()}, legs: map[wire.MessageID]*Leg{}, due: clock.Never, pingsDue: clock.Never}
}

// Configure takes in a topology, for the requests that begin from now on.
func (m *Machine) Configure(now clock.Raw, t *topology.Topology) {
	m.paths, m.stale, m.pingsDue = m.paths.next(t), true, now
}

// Routes returns the segments, cut around whatever is down and to at most longest
// stops, and whether they were made anew. Requests begin with them.
func (m *Machine) Routes(longest int) (routes []topology.Route, renewed bool) {
	if renewed = m.stale || longest != m.longest; renewed {
		m.routes, m.stale, m.longest = m.paths.routes(longest), false, longest
	}
	return m.routes, renewed
}

// Begin starts a request on the routes that Routes last gave.
func (m *Machine) Begin(now clock.Raw, seq uint64, estimate Estimate) *Request {
	r := &Request{
		Seq: seq, paths: m.paths, estimate: estimate, start: now,
		visits: append(m.spare[:0], make([]visit, len(m.paths.stops))...), legs: make([]*Leg, 0, len(m.routes)),
	}
	m.open, m.spare = append(m.open, r), nil
	legs, lastBack := make([]Leg, len(m.routes)), now
	for i, route := range m.routes {
		r.pending += route.Stops()
		m.beginLeg(now, &legs[i], r, route)
		lastBack = max(lastBack, legs[i].backBy)
	}
	r.deadline = lastBack.Add(recoveryTime)
	m.due = min(m.due, r.deadline)
	m.post(r.legs)
	return r
}

// Leg finds a leg of an open request, or returns nil.
func (m *Machine) Leg(id wire.MessageID) *Leg { return m.legs[id] }

// Answered takes in an acknowledgement.
func (m *Machine) Answered(now clock.Raw, from identity.Name, e wire.Envelope, answer wire.Answer) {
	if m.paths.answered(now, from, e, answer) {
		m.stale = true
	}
	first := m.legs[e.ID]
	if first == nil || first.state == closed || first.receiver() != from {
		return
	}
	for _, l := range first.sentWith {
		switch {
		case answer == wire.Accepted:
			l.accept()
		case answer == wire.NotAssigned && l.Route.Via == 0 && l.Route.Stops() == 1:
			// Its configuration may be a moment behind ours, so let the time-out run.
		default:
			m.close(now, l, unacknowledged)
		}
	}
}

// Visited takes in that a leg's frame has a visit of a stop, and reports whether that
// is the one to join. Repeats, and visits that were given up, are not.
func (m *Machine) Visited(now clock.Raw, l *Leg, at int, successorDown bool) (awaited bool) {
	if l.request.paths.heard(now, at, at == l.Route.First, successorDown) {
		m.stale = true
	}
	return l.request.join(at)
}

// Returned follows the visits of a frame. whole says that they were its route's, in order.
func (m *Machine) Returned(now clock.Raw, l *Leg, whole bool) {
	if whole {
		l.state = closed
	}
	m.close(now, l, cameBackShort)
}

// Ended removes and returns the oldest request if it has ended, and else returns nil.
// That request is good until the next Begin.
func (m *Machine) Ended() *Request {
	if len(m.open) == 0 || m.open[0].pending > 0 {
		return nil
	}
	r := m.open[0]
	m.open[0], m.open, m.spare = nil, m.open[1:], r.visits
	for _, l := range r.legs {
		delete(m.legs, l.ID)
	}
	if len(m.open) == 0 {
		m.due = clock.Never // No time-out is left to wake up for.
	}
	return r
}

// Tick does what has fallen due.
func (m *Machine) Tick(now clock.Raw) {
	if now >= m.due {
		m.due = clock.Never
		for _, r := range m.open {
			m.expire(now, r)
		}
	}
	if now >= m.pingsDue {
		// The dead are asked after in the background, so that they cost tuples nothing.
		m.pingsDue = m.paths.pingDown(now, func(to identity.Name, stop wire.StopID) {
			m.outbox = append(m.outbox, Send{To: to, Stop: stop, ID: m.ids.Next(now)})
		})
	}
}

// Deadline returns when Tick should next be called.
func (m *Machine) Deadline() clock.Raw { return min(m.due, m.pingsDue) }

// Outbox empties the outbox. The result is good until the next event.
func (m *Machine) Outbox() []Send {
	sends := m.outbox
	m.outbox = m.outbox[:0]
	return sends
}

// Retries returns how many legs have been sent for stops that a request had missed.
func (m *Machine) Retries() uint64 { return m.retries }

// Stop returns what is known of the way to a stop of the present topology.
func (m *Machine) Stop(at int) Reach { return m.paths.reach(at) }

// PodDown reports whether a pod of the present topology does not answer.
func (m *Machine) PodDown(at int) bool { return m.paths.pods[at].Down() }
