package loopcore

import (
	"cmp"
	"slices"
	"time"

	"github.com/sense-operator/sense/internal/control"
	"github.com/sense-operator/sense/internal/identity"
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/hop"
	"github.com/sense-operator/sense/runtime/internal/proof"
	"github.com/sense-operator/sense/runtime/internal/trend"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

// topology is one configuration, indexed. It never changes; the stops and pods
// that it points to do, and are shared with the topologies before and after.
type topology struct {
	config   *control.LoopConfig
	loop     wire.LoopID
	epoch    wire.EpochID
	segments []control.Segment
	// stops and rosters are parallel to config.Stops, and pods to config.LoopNodes.
	stops   []*stop
	rosters []wire.Roster
	pods    []*pod
	index   map[wire.StopID]int
	members map[string]position
	// peers are all who may send to this loop.
	peers map[identity.Name]bool
	// era rises when values of earlier tuples stop being fit for later ones: they
	// were bounded by another allowance, or have other channels.
	era int
}

// position finds a member in config.Stops.
type position struct{ stop, member int }

// stop is what the loop node has learned of one stop.
type stop struct {
	id    wire.StopID
	agent identity.Name
	// link is the direct way to the stop. While it is down the stop counts as dead.
	link hop.Link
	// homeless says that the host has no agent, and refused that its agent does
	// not know the loop.
	homeless, refused bool
	lastHeard         clock.Raw
	// cutAfter says that the stop cannot reach its successor.
	cutAfter bool
	// doubted is when it was last down, or its predecessor began to miss it.
	doubted clock.Raw

	// cost is the time from a request's arrival here to its arrival at the next
	// stop. held is the part of it spent waiting for reads, the last time.
	// jitter is the mean deviation of its acknowledgement times.
	cost         trend.Level
	held, jitter time.Duration
	pace         readPace
	// wallOffset is how far its wall clock is ahead of the loop node's, give or
	// take wallUncertainty, which is 0 only before the first visit.
	wallOffset, wallUncertainty time.Duration

	rate   rateWatch
	cache  cache
	spills map[string]*spills
	// missing has the reason for each member that had no value in the last tuple.
	missing map[string]string
}

// readPace is what the reads of some stops add to C_g, however short the ring.
type readPace struct {
	width, interval time.Duration
	onArrival       bool
	slowest         position
}

func (p readPace) fixed() time.Duration { return p.width + p.interval }

// outlivesDoubt reports whether the stop has answered for long enough that its
// predecessor's trouble with it must lie in the hop. A host that has just died
// or just come back looks the same for a moment.
func (s *stop) outlivesDoubt() bool {
	return s.usable() && s.lastHeard.Sub(s.doubted) > 4*hop.PingInterval
}

func (s *stop) usable() bool { return !s.homeless && !s.link.Down() }

// pod is a nested or fallback pod of the loop.
type pod struct {
	name identity.Name
	link hop.Link
	rate rateWatch
}

func newTopology(config *control.LoopConfig, old *topology) *topology {
	t := &topology{
		config: config, loop: wire.ID[wire.LoopID](config.Loop), epoch: wire.ID[wire.EpochID](config.Epoch),
		segments: config.Segments(), index: make(map[wire.StopID]int, len(config.Stops)),
		members: map[string]position{}, peers: map[identity.Name]bool{},
	}
	if was := old.config; was != nil {
		t.era = old.era
		if config.Sampling.DriftPPM != was.Sampling.DriftPPM || !slices.Equal(config.Query.Channels, was.Query.Channels) {
			t.era++
		}
	}
	for i, place := range config.Stops {
		s := &stop{id: wire.ID[wire.StopID](place.Host, place.Station), agent: identity.Agent(place.Host), lastHeard: longAgo}
		roster := wire.RosterOf(place.Members)
		if at, known := old.index[s.id]; known {
			if s = old.stops[at]; old.rosters[at] != roster {
				s.forgetOthers(place.Members)
			}
		}
		s.homeless = place.Address == ""
		t.stops, t.rosters = append(t.stops, s), append(t.rosters, roster)
		t.index[s.id], t.peers[s.agent] = i, true
		for j, member := range place.Members {
			t.members[member.Name] = position{i, j}
		}
	}
	for _, node := range config.LoopNodes {
		t.pods = append(t.pods, cmp.Or(old.pod(node.Name), &pod{name: node.Name}))
		t.peers[node.Name] = true
	}
	return t
}

const longAgo clock.Raw = -1 << 62

func (t *topology) pod(name identity.Name) *pod {
	if i := slices.IndexFunc(t.pods, func(p *pod) bool { return p.name == name }); i >= 0 {
		return t.pods[i]
	}
	return nil
}

func (t *topology) drift() proof.Drift { return proof.Drift(t.config.Sampling.DriftPPM) }

// forgetOthers drops what is kept for members that have left the stop.
func (s *stop) forgetOthers(members []control.Member) {
	gone := func(name string) bool {
		_, found := slices.BinarySearchFunc(members, name, func(m control.Member, name string) int { return cmp.Compare(m.Name, name) })
		return !found
	}
	deleteKeys(s.cache.byMember, gone)
	deleteKeys(s.spills, gone)
	deleteKeys(s.missing, gone)
}

func deleteKeys[V any](m map[string]V, gone func(string) bool) {
	for key := range m {
		if gone(key) {
			delete(m, key)
		}
	}
}
