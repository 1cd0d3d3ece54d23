package sim

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/sense-operator/sense/internal/control"
	"github.com/sense-operator/sense/internal/identity"
	"github.com/sense-operator/sense/runtime/internal/loopcore"
)

const (
	loopName = namespace + "/loop"
	// rolloutTime is how long a configuration takes to reach everyone.
	rolloutTime = 2 * time.Second
)

// Change is a decision that was enacted.
type Change struct {
	control.Decision
	// Seq is the last request that had ended by then.
	Seq uint64
}

// manager stands in for the reconcilers: it enacts decisions, and hands out
// configurations with a delay.
type manager struct {
	sim      *Sim
	desired  control.LoopConfig
	couriers map[identity.Name]*loopcore.Courier
	// version counts rollouts, and applied has the last that each node got.
	version int
	applied map[*node]int
	enacted *control.Decision
	changes []Change
}

func (m *manager) start(s *Sim) {
	*m = manager{sim: s, desired: s.config.Loop, couriers: map[identity.Name]*loopcore.Courier{}, applied: map[*node]int{}}
	d := &m.desired
	d.Loop, d.Epoch, d.Generation = loopName, "1", 1
	d.MaxSegments, d.MaxSegmentsPerPod = cmp.Or(d.MaxSegments, 128), cmp.Or(d.MaxSegmentsPerPod, 32)
	for i, h := range s.config.Hosts {
		stop := control.Stop{Place: control.Place{Host: HostName(i), Address: "up"}, Zone: h.Zone}
		for j := range max(h.Sensors, 1) {
			stop.Members = append(stop.Members, control.Member{Name: MemberName(i, j)})
		}
		for _, other := range h.Alternatives {
			stop.Members[0].Alternatives = append(stop.Members[0].Alternatives, MemberName(other, 0))
		}
		d.Stops = append(d.Stops, stop)
	}
	slices.SortFunc(d.Stops, func(a, b control.Stop) int { return cmp.Compare(a.Key(), b.Key()) })

	s.first = s.newNode(podName(0), s.config.LoopNodes)
	s.core = loopcore.New("sim", s.first, s.emit)
	s.first.program = s.core
	m.rollOut(0)
}

func podName(index int) identity.Name {
	return identity.LoopNode(loopName, fmt.Sprintf("pod-%d", index))
}

// observe enacts the first pod's decision, if it is new and for the present plan.
func (m *manager) observe(seq uint64) {
	decision := m.sim.core.Decision()
	if decision == nil || decision == m.enacted || m.applied[m.sim.first] != m.version {
		return
	}
	m.enacted, m.changes = decision, append(m.changes, Change{*decision, seq})
	m.desired.Plan = control.Plan{Generation: m.desired.Plan.Generation + 1, Cuts: decision.Cuts}
	m.rollOut(rolloutTime)
}

func (m *manager) rollOut(within time.Duration) {
	s, config := m.sim, m.desired
	for i := range config.PodsNeeded() {
		config.LoopNodes = append(config.LoopNodes, control.LoopNode{Name: podName(i), Address: "up"})
	}
	for i := range s.config.Fallbacks {
		config.LoopNodes = append(config.LoopNodes, control.LoopNode{Name: podName(-1 - i), Address: "up", Fallback: true})
	}
	m.version++
	version := m.version
	deliver := func(n *node, delay time.Duration, apply func()) {
		n.after(delay, func() {
			if m.applied[n] < version {
				m.applied[n] = version
				apply()
			}
		})
	}
	assignments := config.Assignments()
	for _, h := range s.hosts {
		deliver(h.node, s.between(0, within), func() { h.configure(assignments[HostName(h.index)]) })
	}
	for _, pod := range config.LoopNodes[1:] {
		if m.couriers[pod.Name] == nil {
			n := s.newNode(pod.Name, Clock{Offset: time.Hour, DriftPPB: -s.config.LoopNodes.DriftPPB})
			m.couriers[pod.Name] = loopcore.NewCourier(n)
			n.program = m.couriers[pod.Name]
		}
		n := s.byName[pod.Name]
		deliver(n, s.between(0, within), func() { m.couriers[pod.Name].Configure(n.now(), &config) })
	}
	if s.config.Disorder {
		within = s.between(0, within)
	}
	deliver(s.first, within, func() { s.core.Configure(s.first.now(), &config) })
}

// Edit changes the loop's settings or its plan, as a user or the manager would.
// edit must not change the slices that it finds.
func (s *Sim) Edit(edit func(*control.LoopConfig)) {
	edit(&s.manager.desired)
	s.manager.desired.Generation++
	s.manager.rollOut(rolloutTime)
}

// Changes returns the splits and merges so far.
func (s *Sim) Changes() []Change { return s.manager.changes }
