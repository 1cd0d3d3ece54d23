package sim

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/internal/protocol/identity"
	"github.com/sense-operator/sense/runtime/internal/loopcore"
	"github.com/sense-operator/sense/runtime/internal/loopcore/courier"
	"github.com/sense-operator/sense/runtime/internal/loopcore/tuple"
)

// rolloutTime is how long a configuration takes to reach everyone.
const rolloutTime = 2 * time.Second

// Change is a decision that was enacted.
type Change struct {
	control.Decision
	// Seq is the last request that had ended by then.
	Seq uint64
}

// manager stands in for the reconcilers of one loop: it makes its pods, enacts
// decisions, and hands out configurations with a delay.
type manager struct {
	sim *Sim
	// index is 0 for the simulation's own loop, and counts its neighbours from 1.
	index   int
	desired control.LoopConfig

	// issuer is the last of the runs that first, and the pods it replaced, have had.
	first        *pod
	issuer       *issuer
	runs, epochs int
	couriers     map[identity.Name]*pod
	// atRequest waits for the next request to leave.
	atRequest []func()

	// version counts rollouts, and applied has the last that each node got.
	version int
	applied map[*node]int
	enacted *control.Decision
	changes []Change
}

func (s *Sim) newManager(index int, loop control.LoopConfig) *manager {
	m := &manager{sim: s, index: index, desired: loop, couriers: map[identity.Name]*pod{}, applied: map[*node]int{}}
	d := &m.desired
	if d.Loop, d.Generation = namespace+"/loop", 1; index > 0 {
		d.Loop += "-" + strconv.Itoa(index)
	}
	d.MaxSegments, d.MaxSegmentsPerPod = cmp.Or(d.MaxSegments, 128), cmp.Or(d.MaxSegmentsPerPod, 32)
	if d.Stops == nil {
		d.Stops = s.config.stops()
	}
	m.newFirstPod(s.config.LoopNodes)
	m.rollOut(0)
	return m
}

// stops returns a stop for each host, with all its sensors.
func (c *Config) stops() (stops []control.Stop) {
	for i, h := range c.Hosts {
		stop := control.Stop{Place: control.Place{Host: HostName(i), Address: "up"}, Zone: h.Zone}
		for j := range max(h.Sensors, 1) {
			stop.Members = append(stop.Members, control.Member{Name: MemberName(i, j)})
		}
		for _, other := range h.Alternatives {
			stop.Members[0].Alternatives = append(stop.Members[0].Alternatives, MemberName(other, 0))
		}
		stops = append(stops, stop)
	}
	slices.SortFunc(stops, func(a, b control.Stop) int { return cmp.Compare(a.Key(), b.Key()) })
	return stops
}

func (m *manager) podName(role string, number int) identity.Name {
	return identity.LoopNode(m.desired.Loop, fmt.Sprintf("%s-%d", role, number))
}

func (m *manager) newFirstPod(c Clock) {
	m.epochs++
	m.desired.Term = strconv.Itoa(m.epochs)
	m.first = newPod(m.sim.newNode(m.podName("first", m.epochs), c), m.startRun)
}

func (m *manager) startRun(p *pod) loopProgram {
	m.runs++
	m.issuer = &issuer{Core: loopcore.New("run-"+strconv.Itoa(m.runs), p.node, m.emit), pod: p, onRequest: m.onRequest}
	return m.issuer
}

func (m *manager) onRequest() {
	for _, do := range m.atRequest {
		m.sim.After(0, do)
	}
	m.atRequest = nil
}

func (m *manager) emit(o *tuple.Outcome) {
	t := Tuple{Outcome: o, Request: m.issuer.end(), Loop: m.index, Ended: m.sim.now}
	t.measure(m.first.node)
	m.sim.ended = append(m.sim.ended, t)
	m.enactDecision(o.Seq())
}

// courier returns a nested or fallback pod, which is made when first needed.
func (m *manager) courier(name identity.Name) *pod {
	if m.couriers[name] == nil {
		c := m.sim.config.LoopNodes
		c.Offset, c.DriftPPB = time.Hour, -c.DriftPPB
		m.couriers[name] = newPod(m.sim.newNode(name, c), func(p *pod) loopProgram { return courier.New(p.node) })
	}
	return m.couriers[name]
}

// enactDecision enacts the first pod's decision, if it is new and for the present plan.
func (m *manager) enactDecision(seq uint64) {
	decision := m.issuer.Decision()
	if decision == nil || decision == m.enacted || m.applied[m.first.node] != m.version {
		return
	}
	m.enacted, m.changes = decision, append(m.changes, Change{*decision, seq})
	m.desired.Plan = control.Plan{Generation: m.desired.Plan.Generation + 1, Cuts: decision.Cuts}
	m.rollOut(rolloutTime)
}

func (m *manager) rollOut(within time.Duration) {
	s, config, first := m.sim, m.desired, m.first
	config.Stops = s.withRevisions(config.Stops)
	config.LoopNodes = []control.LoopNode{{Name: first.name, Address: "up"}}
	for i := range config.PodsNeeded() - 1 {
		config.LoopNodes = append(config.LoopNodes, control.LoopNode{Name: m.podName("nested", i), Address: "up"})
	}
	for i := range s.config.Fallbacks {
		config.LoopNodes = append(config.LoopNodes, control.LoopNode{Name: m.podName("fallback", i), Address: "up", Fallback: true})
	}
	m.version++
	version := m.version
	deliver := func(n *node, delay time.Duration, apply func()) {
		n.after(max(delay, n.unmanagedUntil-s.now), func() {
			if m.applied[n] < version {
				m.applied[n] = version
				apply()
			}
		})
	}
	assignments := config.Assignments()
	for _, h := range s.hosts {
		revision := h.recalibrations
		deliver(h.node, s.between(0, within), func() { h.assign(m.index, assignments[HostName(h.index)], revision) })
	}
	for _, node := range config.LoopNodes[1:] {
		p := m.courier(node.Name)
		deliver(p.node, s.between(0, within), func() { p.configure(&config) })
	}
	if s.config.Disorder {
		within = s.between(0, within)
	}
	deliver(first.node, within, func() { first.configure(&config) })
}

// withRevisions returns a copy of the stops that names each sensor's present revision.
func (s *Sim) withRevisions(stops []control.Stop) []control.Stop {
	stops = slices.Clone(stops)
	for i := range stops {
		members := slices.Clone(stops[i].Members)
		for j := range members {
			members[j].Revision = strconv.Itoa(s.hosts[hostOf(members[j].Name)].recalibrations)
		}
		stops[i].Members = members
	}
	return stops
}

// Recalibrate edits the calibration of a host's sensors, which concerns every loop.
func (s *Sim) Recalibrate(host int, rollout time.Duration) {
	s.hosts[host].recalibrations++
	for _, m := range s.managers {
		m.desired.Generation++
		m.rollOut(rollout)
	}
}

// Edit changes the loop's settings or its plan, as a user or the manager would.
// edit must not change the slices that it finds.
func (s *Sim) Edit(edit func(*control.LoopConfig)) { s.EditWithin(rolloutTime, edit) }

// EditWithin is an Edit that reaches everyone within the given time.
func (s *Sim) EditWithin(rollout time.Duration, edit func(*control.LoopConfig)) {
	edit(&s.manager.desired)
	s.manager.desired.Generation++
	s.manager.rollOut(rollout)
}

// AtNextRequest runs do as soon as the loop's next request has left.
func (s *Sim) AtNextRequest(do func()) { s.manager.atRequest = append(s.manager.atRequest, do) }

// Changes returns the splits and merges so far.
func (s *Sim) Changes() []Change { return s.manager.changes }
