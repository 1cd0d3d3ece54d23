// Package courier is the logic of a further pod of a loop, nested or fallback. It sends
// the frames that the first pod hands it, and answers with what came back and how long
// it held each. What it did not send, it relays to the first pod. It keeps no plan and
// makes no retry, so losing it loses nothing that the first pod cannot ask for again.
package courier

import (
	"bytes"
	"slices"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/internal/protocol/identity"
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/hop"
	"github.com/sense-operator/sense/runtime/internal/loopcore/topology"
	"github.com/sense-operator/sense/runtime/internal/proof"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

// Courier drives legs for the first pod. Calls to its methods must not overlap, and the
// time that they are given must not go back.
type Courier struct {
	out      wire.Sender
	topology *topology.Topology
	// links is parallel to the stops.
	links   []*hop.Link
	batches []*batch
	// legs are found by their own ID, and unacknowledged ones by that of their message.
	legs, unacknowledged map[wire.MessageID]*leg

	ids      hop.IDs
	due      clock.Raw
	draining bool
}

// batch is the legs of one request.
type batch struct {
	legs     []*leg
	out      int
	deadline clock.Raw
}

// leg is one that the courier drives.
type leg struct {
	batch *batch
	to    identity.Name
	// frame is as it was sent until it comes back, at backAt.
	frame  wire.Frame
	id     wire.MessageID
	ackBy  clock.Raw
	backAt clock.Raw
}

// New returns a courier that refuses everything until it is configured.
func New(network wire.Network) *Courier {
	return &Courier{
		out: wire.NewSender(network), topology: topology.None(),
		legs: map[wire.MessageID]*leg{}, unacknowledged: map[wire.MessageID]*leg{}, due: clock.Never,
	}
}

// Configure replaces the configuration, which must not change afterwards.
func (c *Courier) Configure(_ clock.Instant, config *control.LoopConfig) {
	t := topology.New(config)
	c.topology, c.links = t, topology.CarryStops(c.links, c.topology, t)
}

// Receive handles a message from an authenticated peer. It does not keep body.
func (c *Courier) Receive(now clock.Instant, from identity.Name, e wire.Envelope, body []byte) {
	t := c.topology
	answer := wire.Accepted
	switch {
	case e.Loop != t.Loop || !t.HasPeer(from) || e.Kind == wire.KindBatch && from != c.firstPod():
		answer = wire.NotAssigned
	case e.Kind == wire.KindBatch && (c.draining || len(c.batches) >= control.MaxInFlight), e.Kind == wire.KindPing && c.draining:
		answer = wire.Busy
	}
	if e.Kind == wire.KindBatch || e.Kind == wire.KindReturn || e.Kind == wire.KindPing {
		c.out.Acknowledge(from, e, answer)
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
		if _, ok := t.Sender(from, e.From); ok {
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
		l := &leg{batch: b, ackBy: now.Raw, backAt: clock.Never}
		if received.Frames.Next(&l.frame) != nil {
			break
		}
		b.legs, c.legs[l.frame.Leg] = append(b.legs, l), l
		b.out++
		if i, known := t.Stop(l.frame.First); known {
			l.to, l.id = t.Stops[i].Agent, c.ids.Next(now.Raw)
			c.unacknowledged[l.id] = l
			l.ackBy = now.Raw.Add(c.links[i].Timeout())
			l.frame.Transit += c.links[i].RoundTrip()
			c.out.Send(l.to, l.frame.Append(c.out.Begin(wire.Envelope{Kind: wire.KindRequest, Loop: t.Loop, To: l.frame.First, ID: l.id})))
		}
		c.due = min(c.due, l.ackBy)
	}
	c.batches = append(c.batches, b)
	c.due = min(c.due, b.deadline)
}

func (c *Courier) onAck(now clock.Instant, from identity.Name, e wire.Envelope, body []byte) {
	answer, err := wire.DecodeAck(body)
	if i, ok := c.topology.Sender(from, e.From); ok && err == nil && answer == wire.Accepted {
		c.links[i].Acknowledged(now.Raw, e.ID)
	}
	if l := c.unacknowledged[e.ID]; err == nil && l != nil && l.to == from {
		delete(c.unacknowledged, e.ID)
		if l.ackBy = clock.Never; answer != wire.Accepted {
			c.back(now, l)
		}
	}
}

func (c *Courier) onReturn(now clock.Instant, e wire.Envelope, body []byte) {
	var frame wire.Frame
	if frame.Decode(bytes.Clone(body)) != nil {
		return
	}
	l := c.legs[frame.Leg]
	if l == nil || l.frame.Run != frame.Run || l.backAt != clock.Never {
		c.relay(e, body)
		return
	}
	l.frame = frame
	c.back(now, l)
}

// back notes that a leg has ended. A frame that found no way goes back to
// the first pod as it came, with no visits.
func (c *Courier) back(now clock.Instant, l *leg) {
	if l.backAt != clock.Never {
		return
	}
	l.ackBy, l.backAt = clock.Never, now.Raw
	// A frame that fell short needs a retry, which should not wait for the others.
	if l.batch.out--; l.batch.out == 0 || l.frame.StopsLeft > 0 {
		c.flush(now, l.batch)
	}
}

// flush sends the first pod those frames of a batch that are back.
func (c *Courier) flush(now clock.Instant, b *batch) {
	head := wire.Batch{Counter: now.Raw, Epoch: now.Epoch}
	message := head.Append(c.out.Begin(wire.Envelope{Kind: wire.KindGathered, Loop: c.topology.Loop}))
	empty := len(message)
	b.legs = slices.DeleteFunc(b.legs, func(l *leg) bool {
		if l.backAt == clock.Never {
			return false
		}
		c.forget(l)
		l.frame.Waited += proof.Waited(l.backAt, now.Raw)
		before := len(message)
		if message = wire.AppendFrame(message, &l.frame); len(message) > wire.MaxMessage && before > empty {
			c.out.Send(c.firstPod(), message[:before])
			message = append(message[:empty], message[before:]...)
		}
		return true
	})
	if len(message) > empty {
		c.out.Send(c.firstPod(), message)
	}
	if len(b.legs) == 0 {
		c.batches = slices.DeleteFunc(c.batches, func(other *batch) bool { return other == b })
	}
}

func (c *Courier) forget(l *leg) {
	delete(c.legs, l.frame.Leg)
	delete(c.unacknowledged, l.id)
}

// Tick does what has fallen due.
func (c *Courier) Tick(now clock.Instant) {
	if now.Raw < c.due {
		return
	}
	c.due = clock.Never
	for _, b := range slices.Clone(c.batches) {
		for _, l := range slices.Clone(b.legs) {
			if now.Raw >= l.ackBy {
				c.back(now, l)
			}
			c.due = min(c.due, l.ackBy)
		}
		if now.Raw < b.deadline {
			c.due = min(c.due, b.deadline)
			continue
		}
		// Frames that come later still reach the first pod, by relay.
		b.legs = slices.DeleteFunc(b.legs, func(l *leg) bool {
			c.forget(l)
			return l.backAt == clock.Never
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
	c.out.Send(c.firstPod(), append(c.out.Begin(e), body...))
}

func (c *Courier) firstPod() identity.Name { return c.topology.Config.LoopNodes[0].Name }
