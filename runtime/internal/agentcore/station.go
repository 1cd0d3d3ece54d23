// Package agentcore is the logic of a sensor agent: the read scheduler, the
// history buffers and the pipeline join. It takes an event and the time, and
// gives actions and its next deadline. It has no socket, goroutine or clock, so
// the network and the simulator drive the same code.
package agentcore

import (
	"slices"

	"github.com/sense-operator/sense/internal/control"
	"github.com/sense-operator/sense/internal/identity"
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/hop"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

// maxFrames is the most frames that a station holds, waiting for a read or for
// an acknowledgement, and maxFrameBytes their greatest size together.
const (
	maxFrames     = 4096
	maxFrameBytes = 32 << 20
)

// Network carries messages, or loses them. Send does not block, does not keep
// the message, and does not call back into the station.
type Network interface {
	Send(to identity.Name, message []byte)
}

// Counters count what a station has done since it was made.
type Counters struct {
	Joins, Refusals, Diversions, Malformed uint64
	Reads, FailedReads, Spills, Probes     uint64
}

// Plus returns the sum of two sets of counters.
func (c Counters) Plus(d Counters) Counters {
	return Counters{
		c.Joins + d.Joins, c.Refusals + d.Refusals, c.Diversions + d.Diversions, c.Malformed + d.Malformed,
		c.Reads + d.Reads, c.FailedReads + d.FailedReads, c.Spills + d.Spills, c.Probes + d.Probes,
	}
}

// Station serves all the sensors that share one counter. Calls to its methods
// must not overlap, and the time that they are given must not go back.
type Station struct {
	id      wire.StopID
	network Network
	epoch   clock.Epoch

	sensors []*Sensor
	// loops has the order of the configuration, so that a run can be repeated.
	loops []*loop
	// waiting frames need a read, and sent ones an acknowledgement.
	waiting []*waitingFrame
	sent    []*sentFrame
	// frameBytes is the size of both together.
	frameBytes int
	draining   bool

	ids hop.IDs
	// readsDue and linksDue are no later than the next thing to do of their kind.
	readsDue, linksDue clock.Raw
	counters           Counters

	// These are reused, so that a steady hop allocates nothing.
	spareWaiting []*waitingFrame
	spareSent    []*sentFrame
	message      []byte
	values       wire.ValueWriter
	channels     wire.Channels
}

// NewStation returns a station with no sensors.
func NewStation(host, station string, network Network) *Station {
	return &Station{id: wire.ID[wire.StopID](host, station), network: network, readsDue: clock.Never, linksDue: clock.Never}
}

// ID returns the address of the station in an envelope.
func (s *Station) ID() wire.StopID { return s.id }

// Configure replaces the station's sensors and assignments. What it has learned
// of the loops and links that stay is kept.
func (s *Station) Configure(now clock.Instant, sensors []*Sensor, assignments []control.Assignment) {
	s.checkEpoch(now)
	byKey := make(map[string]*Sensor, len(sensors))
	for _, sensor := range sensors {
		sensor.uses = nil
		byKey[sensor.key] = sensor
	}
	loops := make([]*loop, len(assignments))
	for i, a := range assignments {
		if loops[i] = s.loop(wire.ID[wire.LoopID](a.Loop)); loops[i] == nil {
			loops[i] = &loop{id: wire.ID[wire.LoopID](a.Loop)}
		}
		loops[i].configure(now, a, byKey)
	}
	s.sensors, s.loops = sensors, loops
	s.readsDue, s.linksDue = now.Raw, now.Raw
}

// Receive handles a message from an authenticated peer. It does not keep body.
func (s *Station) Receive(now clock.Instant, from identity.Name, e wire.Envelope, body []byte) {
	s.checkEpoch(now)
	var err error
	switch l := s.loop(e.Loop); e.Kind {
	case wire.KindRequest:
		err = s.onRequest(now, l, from, e, body)
	case wire.KindAck:
		err = s.onAck(now.Raw, l, from, e, body)
	case wire.KindPing:
		var epoch wire.EpochID
		if epoch, err = wire.DecodePing(body); err == nil {
			s.acknowledge(from, e, s.admit(l, from, epoch))
		}
	case wire.KindProbeAnswer:
		err = s.onProbeAnswer(now, l, from, e, body)
	default:
	}
	if err != nil {
		s.counters.Malformed++
	}
}

// Tick does what has fallen due.
func (s *Station) Tick(now clock.Instant) {
	s.checkEpoch(now)
	if now.Raw >= s.readsDue {
		s.readsDue = s.startDueReads(now.Raw)
	}
	if now.Raw >= s.linksDue {
		s.linksDue = clock.Never
		s.releaseWaiting(now)
		s.expireSent(now.Raw)
		for _, l := range s.loops {
			s.pingDownLinks(now.Raw, l)
			s.probeIfDue(now.Raw, l)
		}
	}
}

// Deadline returns when Tick should next be called.
func (s *Station) Deadline() clock.Raw { return min(s.readsDue, s.linksDue) }

// Drain makes the station refuse new requests, which sends them round it at
// once, and reports whether it is done with those that it has.
func (s *Station) Drain() (idle bool) {
	s.draining = true
	return len(s.waiting)+len(s.sent) == 0
}

// Counters returns the station's totals.
func (s *Station) Counters() Counters { return s.counters }

func (s *Station) loop(id wire.LoopID) *loop {
	if i := slices.IndexFunc(s.loops, func(l *loop) bool { return l.id == id }); i >= 0 {
		return s.loops[i]
	}
	return nil
}

func (s *Station) admit(l *loop, from identity.Name, epoch wire.EpochID) wire.Answer {
	switch {
	case l == nil || l.epoch != epoch || !l.mayAsk(from):
		return wire.NotAssigned
	case s.draining || len(s.waiting)+len(s.sent) >= maxFrames || s.frameBytes >= maxFrameBytes:
		return wire.Busy
	default:
		return wire.Accepted
	}
}

func (s *Station) acknowledge(to identity.Name, e wire.Envelope, answer wire.Answer) {
	s.message = wire.AppendAck(s.message[:0], e, answer)
	s.network.Send(to, s.message)
}

func (s *Station) wakeBy(deadline clock.Raw) { s.linksDue = min(s.linksDue, deadline) }

// checkEpoch forgets every time from before a suspend. The counter stood still
// meanwhile, so each age would be too small.
func (s *Station) checkEpoch(now clock.Instant) {
	if now.Epoch == s.epoch {
		return
	}
	s.epoch = now.Epoch
	for _, sensor := range s.sensors {
		sensor.history.clear()
	}
	for _, l := range s.loops {
		l.forgetRun(0, now.Epoch)
	}
}

// reuse takes a spare value, or makes one.
func reuse[T any](spares *[]*T) *T {
	last := len(*spares) - 1
	if last < 0 {
		return new(T)
	}
	spare := (*spares)[last]
	*spares = (*spares)[:last]
	return spare
}

// keep saves a value for reuse, unless a burst has left enough of them.
func keep[T any](spares *[]*T, spare *T) {
	if len(*spares) < 8 {
		*spares = append(*spares, spare)
	}
}
