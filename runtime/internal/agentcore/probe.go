package agentcore

import (
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/internal/protocol/identity"
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/proof"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

const (
	leastProbeInterval    = 100 * time.Millisecond
	greatestProbeInterval = time.Minute
	// firstProbePatience doubles for each probe that goes unanswered.
	firstProbePatience = time.Second
)

// prober decides when to renew the bracket on the first pod's counter, for the Probe time
// base. All members of the station share it.
type prober struct {
	proof.Probe
	// wanted is the width at which the loop node wants the bracket renewed.
	wanted time.Duration
	// unanswered counts the probes since the last answer that renewed it.
	sent, answered clock.Raw
	unanswered     int
}

func newProber(drift proof.Drift, run proof.RunID, epoch clock.Epoch) prober {
	return prober{Probe: proof.NewProbe(drift, run, epoch)}
}

func (p *prober) known() bool { return !p.Expect(p.answered).Empty() }

// due returns when the next probe should go.
func (p *prober) due(now clock.Raw, drift proof.Drift, stop wire.StopID) clock.Raw {
	switch {
	case p.unanswered > 0:
		return p.sent.Add(firstProbePatience << min(p.unanswered-1, 4))
	case !p.known():
		return now
	}
	// When even a fresh bracket is too wide, more probes gain little.
	width := p.Expect(p.answered).Width()
	growth := max(p.wanted-width, width/8)
	wait := float64(growth) / float64(drift.Widening(time.Second)) * float64(time.Second)
	// Each station runs a little early by a share of its own, so they spread out.
	wait = min(wait, float64(greatestProbeInterval)) * (1 - float64(stop>>56)/1024)
	return p.answered.Add(max(time.Duration(wait), leastProbeInterval))
}

func (s *Station) probeIfDue(now clock.Raw, l *loop) {
	if l.sampling.TimeBase != control.Probe || l.run == 0 || len(l.loopNodes) == 0 || now >= l.lapses() {
		return
	}
	p := &l.prober
	if now >= p.due(now, l.drift(), s.id) {
		id := s.forwarder.ids.Next(now)
		p.Ask(now, int64(id))
		p.sent = now
		p.unanswered++
		s.counters.Probes++
		s.out.Send(l.loopNodes[0].name, s.out.Begin(wire.Envelope{Kind: wire.KindProbe, Loop: l.id, From: s.id, ID: id}))
	}
	s.wakeBy(p.due(now, l.drift(), s.id))
}

func (s *Station) onProbeAnswer(now clock.Instant, l *loop, from identity.Name, e wire.Envelope, body []byte) error {
	var answer wire.ProbeAnswer
	if err := answer.Decode(body); err != nil {
		return err
	}
	if l == nil || len(l.loopNodes) == 0 || from != l.loopNodes[0].name {
		return nil
	}
	p := &l.prober
	if !p.Answer(now, int64(e.ID), answer.Run, answer.Counter) {
		return nil
	}
	p.unanswered, p.answered = 0, now.Raw
	// The next read may have been planned a long period ago, by an older bracket.
	s.scheduler.replan(now.Raw, l)
	s.wakeBy(p.due(now.Raw, l.drift(), s.id))
	return nil
}
