package recovery

import (
	"time"

	"github.com/sense-operator/sense/internal/protocol/identity"
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/hop"
	"github.com/sense-operator/sense/runtime/internal/loopcore/topology"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

const (
	// diversionTime lets an agent's own time-out act before the loop node's.
	diversionTime = time.Second
	// leastTryTimeout doubles with each failed try at one stop.
	leastTryTimeout = 250 * time.Millisecond
)

type legState uint8

const (
	sent legState = iota
	travelling
	closed
)

// Leg is one sending of a request over a route.
type Leg struct {
	ID    wire.MessageID
	Route topology.Route
	// Number counts the legs of its request from 0, in the order of the outbox.
	Number int

	request              *Request
	state                legState
	start, ackBy, backBy clock.Raw
	// sentWith is the legs of the message that has this leg's ID, itself included.
	sentWith []*Leg
}

// Seq returns the number of the leg's request.
func (l *Leg) Seq() uint64 { return l.request.Seq }

// FirstHop returns the usual round trip of the link that the leg leaves by.
func (l *Leg) FirstHop() time.Duration { return l.link().RoundTrip() }

// Patience returns how long a further pod may wait for the legs of this one's message.
func (l *Leg) Patience() time.Duration { return l.backBy.Sub(l.ackBy) - diversionTime }

func (l *Leg) link() *hop.Link {
	if l.Route.Via != 0 {
		return l.request.paths.pods[l.Route.Via]
	}
	return &l.request.paths.stops[l.Route.First].link
}

func (l *Leg) receiver() identity.Name {
	t := l.request.paths.topology
	if l.Route.Via != 0 {
		return t.Config.LoopNodes[l.Route.Via].Name
	}
	return t.Stops[l.Route.First].Agent
}

func (l *Leg) accept() {
	if l.state == sent {
		l.state = travelling
	}
}

func (m *Machine) beginLeg(now clock.Raw, l *Leg, r *Request, route topology.Route) {
	*l = Leg{ID: m.ids.Next(now), Route: route, Number: len(r.legs), request: r, start: now}
	for at := route.First; at < route.End; at++ {
		r.visits[at].state, r.visits[at].leg = awaited, l.ID
	}
	tries := r.visits[route.First].tries
	l.ackBy = now.Add(max(l.link().Timeout(), leastTryTimeout<<min(tries, 2)))
	// A stop that acknowledges and does not answer may just be slow, so the wait grows.
	l.backBy = l.ackBy.Add(r.estimate.Patience(route) + diversionTime<<tries)
	if route.Via != 0 {
		l.backBy = l.backBy.Add(diversionTime)
	}
	r.legs, m.legs[l.ID] = append(r.legs, l), l
	m.due = min(m.due, l.ackBy)
}

// post puts legs of one request in the outbox. Those of one further pod are neighbours,
// and go to it in one message.
func (m *Machine) post(legs []*Leg) {
	for len(legs) > 0 {
		first, count := legs[0], 1
		send := Send{To: first.receiver(), ID: first.ID}
		if first.Route.Via == 0 {
			send.Stop = first.request.paths.topology.Stops[first.Route.First].ID
		}
		for ; first.Route.Via != 0 && count < len(legs) && legs[count].Route.Via == first.Route.Via; count++ {
			first.backBy = max(first.backBy, legs[count].backBy)
		}
		send.Legs, legs = legs[:count:count], legs[count:]
		for _, l := range send.Legs {
			l.backBy = first.backBy // The pod answers for all of them together.
		}
		first.sentWith, m.outbox = send.Legs, append(m.outbox, send)
	}
}
