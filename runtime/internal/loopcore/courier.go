package loopcore

import (
	"bytes"
	"slices"

	"github.com/sense-operator/sense/internal/control"
	"github.com/sense-operator/sense/internal/identity"
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/hop"
	"github.com/sense-operator/sense/runtime/internal/proof"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

// Courier is a nested or fallback pod. It sends the frames that the first pod
// hands it, and answers with what came back and how long it held each. What it
// did not send, it relays to the first pod. It keeps no plan and makes no retry,
// so losing it loses nothing that the first pod cannot ask for again.
type Courier struct {
	network  Network
	topology *topology
	batches  []*batch
	// errands are found by their leg, and unacknowledged ones by their message.
	errands, unacknowledged map[wire.MessageID]*errand

	ids      hop.IDs
	due      clock.Raw
	draining bool
	message  []byte
}

// batch is the errands of one request.
type batch struct {
	errands  []*errand
	out      int
	deadline clock.Raw
}

// errand is one leg that the courier drives.
type errand struct {
	batch *batch
	to    *stop
	// frame is as it was sent until it comes back, at backAt.
	frame  wire.Frame
	id     wire.MessageID
	ackBy  clock.Raw
	backAt clock.Raw
}

// NewCourier returns a courier that refuses everything until it is configured.
func NewCourier(network Network) *Courier {
	return &Courier{
		network: network, topology: newTopology(&control.LoopConfig{}, &topology{}),
		errands: map[wire.MessageID]*errand{}, unacknowledged: map[wire.MessageID]*errand{}, due: clock.Never,
	}
}

// Configure replaces the configuration, which must not change afterwards.
func (c *Courier) Configure(_ clock.Instant, config *control.LoopConfig) {
	c.topology = newTopology(config, c.topology)
}

// Receive handles a message from an authenticated peer. It does not keep body.
func (c *Courier) Receive(now clock.Instant, from identity.Name, e wire.Envelope, body []byte) {
	t := c.topology
	answer := wire.Accepted
	switch {
	case e.Loop != t.loop || !t.peers[from] || e.Kind == wire.KindBatch && from != t.pods[0].name:
		answer = wire.NotAssigned
	case e.Kind == wire.KindBatch && (c.draining || len(c.batches) >= maxInFlight), e.Kind == wire.KindPing && c.draining:
		answer = wire.Busy
	}
	if e.Kind == wire.KindBatch || e.Kind == wire.KindReturn || e.Kind == wire.KindPing {
		c.send(from, wire.AppendAck(c.message[:0], e, answer))
	}
	if answer != wire.Accepted {
		return
	}
	switch e.Kind {
	case wire.KindBatch:
		c.onBatch(now, body)
	case wire.KindAck:
		c.onAck(now, from, e, body)
	case wire.KindReturn:
		c.onReturn(now, e, body)
	case wire.KindSpill:
		if i, ok := t.index[e.From]; ok && t.stops[i].agent == from {
			c.relay(e, body)
		}
	default:
	}
}

func (c *Courier) onBatch(now clock.Instant, body []byte) {
	var received wire.Batch
	if received.Decode(bytes.Clone(body)) != nil {
		return
	}
	t := c.topology
	b := &batch{deadline: now.Raw.Add(received.Patience)}
	for len(received.Frames) > 0 {
		e := &errand{batch: b, ackBy: now.Raw, backAt: clock.Never}
		if received.Frames.Next(&e.frame) != nil {
			break
		}
		b.errands, c.errands[e.frame.Leg] = append(b.errands, e), e
		b.out++
		if i, known := t.index[e.frame.First]; known {
			e.to, e.id = t.stops[i], c.ids.Next(now.Raw)
			c.unacknowledged[e.id] = e
			e.ackBy = now.Raw.Add(e.to.link.Timeout())
			e.frame.Transit += e.to.link.RoundTrip()
			c.send(e.to.agent, e.frame.Append(wire.Envelope{Kind: wire.KindRequest, Loop: t.loop, To: e.to.id, ID: e.id}.Append(c.message[:0])))
		}
		c.due = min(c.due, e.ackBy)
	}
	c.batches = append(c.batches, b)
	c.due = min(c.due, b.deadline)
}

func (c *Courier) onAck(now clock.Instant, from identity.Name, e wire.Envelope, body []byte) {
	answer, err := wire.DecodeAck(body)
	if i, ok := c.topology.index[e.From]; ok && err == nil && answer == wire.Accepted && c.topology.stops[i].agent == from {
		c.topology.stops[i].link.Acknowledged(now.Raw, e.ID)
	}
	if errand := c.unacknowledged[e.ID]; err == nil && errand != nil && errand.to.agent == from {
		delete(c.unacknowledged, e.ID)
		if errand.ackBy = clock.Never; answer != wire.Accepted {
			c.back(now, errand)
		}
	}
}

func (c *Courier) onReturn(now clock.Instant, e wire.Envelope, body []byte) {
	var frame wire.Frame
	if frame.Decode(bytes.Clone(body)) != nil {
		return
	}
	errand := c.errands[frame.Leg]
	if errand == nil || errand.frame.Run != frame.Run || errand.backAt != clock.Never {
		c.relay(e, body)
		return
	}
	errand.frame = frame
	c.back(now, errand)
}

// back notes that an errand has ended. A frame that found no way goes back to
// the first pod as it came, with no visits.
func (c *Courier) back(now clock.Instant, e *errand) {
	if e.backAt != clock.Never {
		return
	}
	e.ackBy, e.backAt = clock.Never, now.Raw
	// A frame that fell short needs a retry, which should not wait for the others.
	if e.batch.out--; e.batch.out == 0 || e.frame.StopsLeft > 0 {
		c.flush(now, e.batch)
	}
}

// flush sends the first pod those frames of a batch that are back.
func (c *Courier) flush(now clock.Instant, b *batch) {
	t := c.topology
	head := wire.Batch{Counter: now.Raw, Epoch: now.Epoch}
	message := head.Append(wire.Envelope{Kind: wire.KindGathered, Loop: t.loop}.Append(c.message[:0]))
	empty := len(message)
	b.errands = slices.DeleteFunc(b.errands, func(e *errand) bool {
		if e.backAt == clock.Never {
			return false
		}
		c.forget(e)
		e.frame.Waited += proof.Waited(e.backAt, now.Raw)
		before := len(message)
		if message = wire.AppendFrame(message, &e.frame); len(message) > wire.MaxMessage && before > empty {
			c.network.Send(t.pods[0].name, message[:before])
			message = append(message[:empty], message[before:]...)
		}
		return true
	})
	if len(message) > empty {
		c.send(t.pods[0].name, message)
	}
	if len(b.errands) == 0 {
		c.batches = slices.DeleteFunc(c.batches, func(other *batch) bool { return other == b })
	}
}

func (c *Courier) forget(e *errand) {
	delete(c.errands, e.frame.Leg)
	delete(c.unacknowledged, e.id)
}

// Tick does what has fallen due.
func (c *Courier) Tick(now clock.Instant) {
	if now.Raw < c.due {
		return
	}
	c.due = clock.Never
	for _, b := range slices.Clone(c.batches) {
		for _, e := range slices.Clone(b.errands) {
			if now.Raw >= e.ackBy {
				c.back(now, e)
			}
			c.due = min(c.due, e.ackBy)
		}
		if now.Raw < b.deadline {
			c.due = min(c.due, b.deadline)
			continue
		}
		// Frames that come later still reach the first pod, by relay.
		b.errands = slices.DeleteFunc(b.errands, func(e *errand) bool {
			c.forget(e)
			return e.backAt == clock.Never
		})
		c.flush(now, b)
	}
}

// Deadline returns when Tick should next be called.
func (c *Courier) Deadline() clock.Raw { return c.due }

// Drain refuses new work, and reports whether all earlier work is done.
func (c *Courier) Drain() (idle bool) {
	c.draining = true
	return len(c.batches) == 0
}

func (c *Courier) relay(e wire.Envelope, body []byte) {
	e.ID = 0 // The answer is of no use here.
	c.send(c.topology.pods[0].name, append(e.Append(c.message[:0]), body...))
}

func (c *Courier) send(to identity.Name, message []byte) {
	c.message = message
	c.network.Send(to, message)
}
