package sim

import (
	"time"

	"github.com/sense-operator/sense/runtime/internal/clock"
)

// Node is a party to a fault: a host by its index, or a pod.
type Node int

// FirstPod is the pod that issues requests, and NestedPod the first one under it.
const (
	FirstPod  Node = -1
	NestedPod Node = -2
)

// node returns nil for a pod that has never been needed.
func (s *Sim) node(n Node) *node {
	if n < 0 {
		return s.byName[podName(int(-1-n))]
	}
	return s.hosts[n].node
}

// Crash stops a host's agent, which loses all but its configuration.
func (s *Sim) Crash(host int) { s.hosts[host].program = nil }

// Restart starts a host's agent anew.
func (s *Sim) Restart(host int) {
	h := s.hosts[host]
	h.after(0, h.boot)
}

// Freeze stops a program for a time. Its clocks run on, and its messages wait.
func (s *Sim) Freeze(who Node, d time.Duration) {
	if n := s.node(who); n != nil {
		n.thaw = max(n.thaw, s.now+d)
	}
}

// Suspend freezes a program and stops its counter too.
func (s *Sim) Suspend(who Node, d time.Duration) {
	if n := s.node(who); n != nil && n.thaw <= s.now {
		n.thaw, n.slept = s.now+d, n.slept+d
		n.epoch++
	}
}

// Block loses all messages in one direction for a time.
func (s *Sim) Block(from, to Node, d time.Duration) {
	way := direction{s.node(from), s.node(to)}
	if s.links.blocked == nil {
		s.links.blocked = map[direction]int{}
	}
	s.links.blocked[way]++
	s.After(d, func() {
		if s.links.blocked[way]--; s.links.blocked[way] == 0 {
			delete(s.links.blocked, way)
		}
	})
}

// Disturb sets the probabilities that any message is lost, or late by up to lateBy.
func (s *Sim) Disturb(loss, lateness float64, lateBy time.Duration) {
	s.links.loss, s.links.lateness, s.links.lateBy = loss, lateness, lateBy
}

// SetNetwork changes the model of every link.
func (s *Sim) SetNetwork(n Network) { s.config.Network = n }

// StepWall steps a wall clock.
func (s *Sim) StepWall(who Node, by time.Duration) {
	if n := s.node(who); n != nil {
		n.skew.Offset += by
	}
}

// SetDrift changes the rate of a counter from now on.
func (s *Sim) SetDrift(who Node, ppb int64) {
	n := s.node(who)
	before := n.now()
	n.uptime = time.Duration(before.Raw) - s.now + n.slept
	n.skew = clock.Skew{Offset: before.Wall.Sub(startOfTime.Add(s.now)), PPB: ppb, Since: before.Raw}
	n.after(0, func() {})
}

// BreakSensors makes each read on a host fail, or work again.
func (s *Sim) BreakSensors(host int, broken bool) { s.hosts[host].broken = broken }

// HangSensors keeps the reads on a host from ending, or lets them end.
func (s *Sim) HangSensors(host int, hung bool) {
	h := s.hosts[host]
	if h.hung = hung; hung {
		return
	}
	for _, d := range h.stuck {
		h.after(h.ReadTime, d.end)
	}
	h.stuck = nil
}
