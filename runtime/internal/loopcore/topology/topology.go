// Package topology is one configuration of a loop, indexed. It is what the parts of a
// loop node have in common: each keeps its own state for a stop or a pod, in a slice
// that is parallel to the topology's, and carries it from one to the next.
package topology

import (
	"slices"
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/internal/protocol/identity"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

// Topology never changes, so a request can keep the one that it began with.
type Topology struct {
	Config   *control.LoopConfig
	Loop     wire.LoopID
	Term     wire.TermID
	Segments []control.Segment
	// Stops is parallel to Config.Stops.
	Stops []Stop

	index   map[wire.StopID]int
	members map[string]Position
	peers   map[identity.Name]bool
}

// Stop is how one stop is named on the wire.
type Stop struct {
	ID     wire.StopID
	Agent  identity.Name
	Roster wire.Roster
	// Setup and Comparisons are what an agent with this configuration sends.
	Setup, Comparisons wire.Digest
}

// Position finds a member in Config.Stops.
type Position struct{ Stop, Member int }

// Route is neighbouring stops that one leg visits: a segment or, where a stop is
// dead or a hop broken, part of one. That is the paper's implicit split.
type Route struct {
	First, End int
	// Via indexes the pod that drives it.
	Via int
	// Index is its place among the routes that a request begins with, or Retry.
	// Segment means something only for those.
	Index, Segment int
	// FirstHop is the round trip of the direct link to its first stop, when it was made.
	FirstHop time.Duration
}

// Retry is the Index of a route that was made for one request's missing stops.
const Retry = -1

// Stops returns the number of stops on the route.
func (r Route) Stops() int { return r.End - r.First }

// New indexes a configuration, which must not change afterwards.
func New(config *control.LoopConfig) *Topology {
	t := &Topology{
		Config: config, Loop: wire.ID[wire.LoopID](config.Loop), Term: wire.ID[wire.TermID](config.Term),
		Segments: config.Segments(), Stops: make([]Stop, len(config.Stops)),
		index: make(map[wire.StopID]int, len(config.Stops)), members: map[string]Position{}, peers: map[identity.Name]bool{},
	}
	for i, stop := range config.Stops {
		s := Stop{ID: wire.ID[wire.StopID](stop.Host, stop.Station), Agent: identity.Agent(stop.Host), Roster: wire.RosterOf(stop.Members)}
		s.Setup, s.Comparisons = wire.SetupOf(stop.Members, config.Query.Channels), wire.ComparisonsOf(config.Query.At(stop.Members).Where)
		t.Stops[i], t.index[s.ID], t.peers[s.Agent] = s, i, true
		for j, member := range stop.Members {
			t.members[member.Name] = Position{i, j}
		}
	}
	for _, node := range config.LoopNodes {
		t.peers[node.Name] = true
	}
	return t
}

// None returns the topology of a pod that has not been configured.
func None() *Topology { return New(&control.LoopConfig{}) }

// Stop finds a stop by its ID.
func (t *Topology) Stop(id wire.StopID) (at int, ok bool) {
	at, ok = t.index[id]
	return at, ok
}

// Sender finds the stop that a message says it is from, if that peer is its agent.
func (t *Topology) Sender(peer identity.Name, id wire.StopID) (at int, ok bool) {
	at, ok = t.index[id]
	return at, ok && t.Stops[at].Agent == peer
}

// Pod finds a pod in Config.LoopNodes.
func (t *Topology) Pod(name identity.Name) (at int, ok bool) {
	at = slices.IndexFunc(t.Config.LoopNodes, func(node control.LoopNode) bool { return node.Name == name })
	return at, at >= 0
}

// HasPeer reports whether a peer may send to the loop.
func (t *Topology) HasPeer(name identity.Name) bool { return t.peers[name] }

// Members returns the number of members, those on standby included.
func (t *Topology) Members() int { return len(t.members) }

// Find finds a member by its name.
func (t *Topology) Find(member string) (at Position, ok bool) {
	at, ok = t.members[member]
	return at, ok
}

// Member tolerates an index from an agent that holds another list of members.
func (t *Topology) Member(at Position) *control.Member {
	members := t.Config.Stops[at.Stop].Members
	return &members[min(at.Member, len(members)-1)]
}

// CarryStops returns a state for each stop of to: the one that it had under from, or
// a zero one. Requests that began under from go on sharing them.
func CarryStops[T any](states []*T, from, to *Topology) []*T {
	return carry(states, len(to.Stops), func(i int) (int, bool) { return from.Stop(to.Stops[i].ID) })
}

// CarryPods is CarryStops for pods.
func CarryPods[T any](states []*T, from, to *Topology) []*T {
	return carry(states, len(to.Config.LoopNodes), func(i int) (int, bool) { return from.Pod(to.Config.LoopNodes[i].Name) })
}

func carry[T any](old []*T, count int, find func(int) (int, bool)) []*T {
	states := make([]*T, count)
	for i := range states {
		if at, known := find(i); known {
			states[i] = old[at]
		} else {
			states[i] = new(T)
		}
	}
	return states
}
