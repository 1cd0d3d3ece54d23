package sensoragent

import (
	"slices"
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/internal/protocol/identity"
	"github.com/sense-operator/sense/runtime/internal/agentcore"
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

// station drives one core by one clock. A real host has a single station; a
// simulated sensor with a wrong clock or a slow link gets one of its own.
type station struct {
	agent    *Agent
	core     *agentcore.Station
	pretence control.Pretence
	clock    clock.Source
	alarm    *clock.Alarm
	retired  bool
}

func (a *Agent) newStation(name string, pretence control.Pretence) *station {
	s := &station{agent: a, pretence: pretence, clock: a.clock}
	if pretence.ClockOffset != 0 || pretence.DriftPPM != 0 {
		s.clock = clock.Skewed(a.clock, pretence.ClockOffset, pretence.DriftPPM)
	}
	s.core, s.alarm = agentcore.NewStation(a.host, name, s), clock.NewAlarm(s.ring)
	return s
}

func (s *station) ring() {
	s.agent.mu.Lock()
	defer s.agent.mu.Unlock()
	if s.retired {
		return
	}
	s.alarm.Rang()
	now := s.clock.Now()
	s.core.Tick(now)
	s.arm(now)
	s.agent.settle()
}

func (s *station) arm(now clock.Instant) { s.alarm.RingBy(now.Raw, s.core.Deadline()) }

// Send implements wire.Network.
func (s *station) Send(to identity.Name, message []byte) {
	a := s.agent
	if s.pretence.LinkDelay == 0 || !leaves(message) {
		a.route(to, message)
		return
	}
	delayed := slices.Clone(message)
	time.AfterFunc(s.pretence.LinkDelay, func() {
		a.mu.Lock()
		defer a.mu.Unlock()
		a.route(to, delayed)
		a.settle()
	})
}

// leaves reports whether a message is on the hop that leaves its sender. An
// acknowledgement belongs to the hop that came in.
func leaves(message []byte) bool {
	e, _, err := wire.Open(message)
	return err == nil && e.Kind != wire.KindAck
}
