package recovery

import (
	"github.com/sense-operator/sense/internal/protocol/identity"
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/hop"
	"github.com/sense-operator/sense/runtime/internal/loopcore/topology"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

// State says whether a stop takes part in requests.
type State uint8

// The states of a stop.
const (
	Up State = iota
	Down
	// Homeless: its host has no agent.
	Homeless
)

// Reach is what is known of the way to one stop.
type Reach struct {
	State State
	// Refused says that its agent last answered that it does not know the loop.
	Refused bool
	// CutAfter says that it cannot reach the next stop, although that is Up.
	// HopBroken says that this has lasted for so long that the fault is in the hop.
	CutAfter, HopBroken bool
}

// paths is the ways to the stops and pods of one topology.
type paths struct {
	topology *topology.Topology
	stops    []*stop
	pods     []*hop.Link
}

type stop struct {
	// link is the direct way to the stop.
	link              hop.Link
	homeless, refused bool
	// lastHeard is its last sign of life by any way, if there has been one.
	everHeard bool
	lastHeard clock.Raw
	// cutAfter says that it cannot reach its successor.
	cutAfter bool
	// doubted is when it was last down, or its predecessor began to miss it.
	doubted clock.Raw
}

func (s *stop) state() State {
	switch {
	case s.homeless:
		return Homeless
	case s.link.Down():
		return Down
	}
	return Up
}

func (s *stop) heardSince(then clock.Raw) bool { return s.everHeard && s.lastHeard >= then }

func (p *paths) next(t *topology.Topology) *paths {
	next := &paths{t, topology.CarryStops(p.stops, p.topology, t), topology.CarryPods(p.pods, p.topology, t)}
	for i, s := range next.stops {
		s.homeless = t.Config.Stops[i].Address == ""
	}
	return next
}

func (p *paths) reach(at int) Reach {
	s := p.stops[at]
	reach := Reach{State: s.state(), Refused: s.refused}
	if s.cutAfter && at+1 < len(p.stops) && p.stops[at+1].state() == Up {
		// A host that has just died or just come back looks like a broken hop for a moment.
		next := p.stops[at+1]
		reach.CutAfter, reach.HopBroken = true, next.heardSince(next.doubted.Add(4*hop.PingInterval+1))
	}
	return reach
}

func (p *paths) routes(longest int) (routes []topology.Route) {
	t := p.topology
	for i, segment := range t.Segments {
		via := t.Config.Driver(segment)
		if via != 0 && p.pods[via].Down() {
			via = 0
		}
		extends := false
		for at := segment.First; at < segment.End; at++ {
			s := p.stops[at]
			if s.state() != Up {
				extends = false
				continue
			}
			if !extends {
				routes = append(routes, topology.Route{First: at, Via: via, Index: len(routes), Segment: i, FirstHop: s.link.RoundTrip()})
			}
			last := &routes[len(routes)-1]
			last.End = at + 1
			extends = !s.cutAfter && last.Stops() < longest
		}
	}
	return routes
}

// fallback returns the index of the first fallback pod that is up, or 0.
func (p *paths) fallback() int {
	for i, node := range p.topology.Config.LoopNodes {
		if node.Fallback && node.Address != "" && !p.pods[i].Down() {
			return i
		}
	}
	return 0
}

// answered brings a stop or pod back when it accepts a message, and reports whether
// it had been down.
func (p *paths) answered(now clock.Raw, from identity.Name, e wire.Envelope, answer wire.Answer) (back bool) {
	if at, ok := p.topology.Sender(from, e.From); ok {
		s := p.stops[at]
		if s.refused = answer == wire.NotAssigned; answer == wire.Accepted {
			if back = s.link.Down(); back {
				s.doubted = now
			}
			s.link.Acknowledged(now, e.ID)
			s.everHeard, s.lastHeard = true, now
		}
	} else if at, ok := p.topology.Pod(from); ok && answer == wire.Accepted {
		back = p.pods[at].Down()
		p.pods[at].Acknowledged(now, e.ID)
	}
	return back
}

// heard takes in a stop's visit, and reports whether it changes the routes.
func (p *paths) heard(now clock.Raw, at int, direct, successorDown bool) (changed bool) {
	s := p.stops[at]
	if s.everHeard, s.lastHeard = true, now; !direct {
		s.link.Idle()
	}
	if successorDown == s.cutAfter {
		return false
	}
	if s.cutAfter = successorDown; at+1 < len(p.stops) {
		p.stops[at+1].doubted = now
	}
	return true
}

// pingDown pings whoever is down and due, and returns when the next is due.
func (p *paths) pingDown(now clock.Raw, ping func(identity.Name, wire.StopID)) (next clock.Raw) {
	next = clock.Never
	for i, s := range p.stops {
		if s.link.PingDue(now) {
			ping(p.topology.Stops[i].Agent, p.topology.Stops[i].ID)
		}
		next = min(next, s.link.NextPing())
	}
	for i, link := range p.pods {
		if link.PingDue(now) {
			ping(p.topology.Config.LoopNodes[i].Name, 0)
		}
		next = min(next, link.NextPing())
	}
	return next
}
