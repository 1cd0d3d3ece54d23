// Package loopcore is the logic of a loop node: it issues requests, recovers
// those that stray, joins the answers into tuples, tunes, and decides on splits
// and merges. It takes an event and the time, and gives actions and its next
// deadline. It has no socket, goroutine or clock, so the network and the
// simulator drive the same code.
//
// Core is a loop's first pod, and also its first fallback node. Courier is any
// further pod.
package loopcore

import (
	"slices"
	"strconv"

	"github.com/sense-operator/sense/internal/control"
	"github.com/sense-operator/sense/internal/identity"
	"github.com/sense-operator/sense/runtime/internal/adaptive"
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/hop"
	"github.com/sense-operator/sense/runtime/internal/proof"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

// Network carries messages, or loses them. Send does not block, does not keep
// the message, and does not call back.
type Network interface {
	Send(to identity.Name, message []byte)
}

// Counters count what a Core has done since it was made.
type Counters struct {
	Requests, SkippedTicks, Retries, Malformed uint64
}

// Core drives one loop. Calls to its methods must not overlap, and the time
// that they are given must not go back.
type Core struct {
	network Network
	emit    func(*Outcome)
	run     string
	// runID is what frames carry. It changes with the counter's epoch too.
	runID wire.RunID
	epoch clock.Epoch

	topology *topology
	// routes are the legs that each request starts with. reroute asks for new ones.
	routes  []*route
	reroute bool
	// tunings holds what was learned of the present routes.
	tunings map[routeKey]*tuning

	pacer   pacer
	tuner   tuner
	decider decider
	window  window
	// sampler is nil while the period is fixed.
	sampler    *adaptive.Sampler
	queryWatch queryWatch
	// anySuspect says that some counter has been proved outside the allowance,
	// and withdrawn that it is probably this pod's own.
	anySuspect, withdrawn bool

	// open requests are in order of seq, and end in that order.
	open  []*request
	legs  map[wire.MessageID]*leg
	spare workspace
	ids   hop.IDs
	// due is no later than the next time-out, and pingsDue than the next ping.
	due, pingsDue clock.Raw
	draining      bool
	spilled       int
	counters      Counters
	message       []byte
}

// New returns a core that is idle until it is configured. It calls emit for
// each request, in order. run must differ from that of every earlier core.
func New(run string, network Network, emit func(*Outcome)) *Core {
	return &Core{
		network: network, emit: emit, run: run, runID: wire.ID[wire.RunID](run),
		topology: newTopology(&control.LoopConfig{}, &topology{}),
		legs:     map[wire.MessageID]*leg{}, due: clock.Never, pingsDue: clock.Never,
	}
}

// Configure replaces the configuration, which must not change afterwards.
// Requests in flight end under the one that they began with.
func (c *Core) Configure(now clock.Instant, config *control.LoopConfig) {
	c.checkEpoch(now)
	old := c.topology
	lead := c.lead()
	c.topology, c.reroute = newTopology(config, old), true
	c.spilled = c.topology.countSpills()
	was := old.config
	if config.Sampling.DriftPPM != was.Sampling.DriftPPM {
		c.forgetRates()
	}
	if config.Sampling.Strategy != was.Sampling.Strategy || config.Sampling.TimeBase != was.Sampling.TimeBase || was.Suspend {
		c.tuner, c.tunings = tuner{}, nil
	}
	newGoal := config.Sampling != was.Sampling || config.MaxLatency != was.MaxLatency || config.MaxSegments != was.MaxSegments
	if newGoal || config.Plan.Generation != was.Plan.Generation || len(config.Stops) != len(was.Stops) {
		c.tuner.restart(now.Raw.Add(lead))
		c.decider.restart(newGoal)
	}
	if config.Generation != was.Generation || config.Plan.Generation != was.Plan.Generation {
		c.window, c.decider.decision = window{}, nil
	}
	if config.Generation != was.Generation {
		c.queryWatch = queryWatch{}
	}
	c.refreshRoutes(now.Raw)
	c.configureSampler(config, was)
	c.pacer.configure(now, leastPeriod(config), !config.Suspend && len(config.Stops) > 0 && !c.draining)
	c.pingsDue = now.Raw
}

// Receive handles a message from an authenticated peer. It does not keep body.
func (c *Core) Receive(now clock.Instant, from identity.Name, e wire.Envelope, body []byte) {
	c.checkEpoch(now)
	t := c.topologyOf(from)
	if t == nil || e.Loop != t.loop {
		if e.Kind == wire.KindReturn || e.Kind == wire.KindPing {
			c.send(from, wire.AppendAck(c.message[:0], e, wire.NotAssigned))
		}
		return
	}
	var err error
	switch e.Kind {
	case wire.KindReturn:
		c.send(from, wire.AppendAck(c.message[:0], e, wire.Accepted))
		err = c.onReturn(now, body)
	case wire.KindGathered:
		err = c.onGathered(now, t.pod(from), body)
	case wire.KindAck:
		err = c.onAck(now.Raw, from, e, body)
	case wire.KindPing:
		c.send(from, wire.AppendAck(c.message[:0], e, wire.Accepted))
	case wire.KindProbe:
		answer := wire.ProbeAnswer{Run: c.runID, Counter: now.Raw}
		c.send(from, answer.Append(e.Reply(wire.KindProbeAnswer).Append(c.message[:0])))
	case wire.KindSpill:
		err = c.onSpill(from, e, body)
	default:
	}
	if err != nil {
		c.counters.Malformed++
	}
	c.concludeFinished(now)
}

// topologyOf returns the newest topology in use that the peer is part of. A host
// or pod that has left the loop must still answer the requests that it was sent.
func (c *Core) topologyOf(peer identity.Name) *topology {
	if c.topology.peers[peer] {
		return c.topology
	}
	for _, r := range slices.Backward(c.open) {
		if r.topology.peers[peer] {
			return r.topology
		}
	}
	return nil
}

// ConfigsInFlight yields the configurations of the open requests, oldest first.
func (c *Core) ConfigsInFlight(yield func(*control.LoopConfig) bool) {
	var last *topology
	for _, r := range c.open {
		if r.topology != last && !yield(r.topology.config) {
			return
		}
		last = r.topology
	}
}

// Tick does what has fallen due.
func (c *Core) Tick(now clock.Instant) {
	c.checkEpoch(now)
	if now.Raw >= c.due {
		c.due = clock.Never
		c.expireLegs(now.Raw)
	}
	if now.Raw >= c.pingsDue {
		c.pingDownLinks(now.Raw)
	}
	if now.Raw >= c.pacer.due() {
		c.counters.SkippedTicks += c.pacer.skipMissed(now.Raw)
		c.adaptPeriod()
		c.issue(now)
		c.pacer.advance(now, c.wantedLag())
	}
	c.concludeFinished(now)
}

// Deadline returns when Tick should next be called.
func (c *Core) Deadline() clock.Raw { return min(c.due, c.pingsDue, c.pacer.due()) }

// Drain stops new requests, and reports whether all earlier ones have ended.
func (c *Core) Drain() (idle bool) {
	c.draining, c.pacer.running = true, false
	return len(c.open) == 0
}

// Counters returns the core's totals.
func (c *Core) Counters() Counters { return c.counters }

func (c *Core) send(to identity.Name, message []byte) {
	c.message = message
	c.network.Send(to, message)
}

func (c *Core) wakeBy(deadline clock.Raw) { c.due = min(c.due, deadline) }

func (c *Core) drift() proof.Drift { return c.topology.drift() }

// checkEpoch voids every time from before a suspend, when the counter stood
// still: round trips, cached values and the agents' brackets would all be short.
func (c *Core) checkEpoch(now clock.Instant) {
	if now.Epoch == c.epoch {
		return
	}
	c.epoch = now.Epoch
	c.runID = wire.ID[wire.RunID](c.run, strconv.FormatUint(uint64(now.Epoch), 10))
	c.forgetRates()
	for _, r := range c.open {
		r.void()
	}
	for _, s := range c.topology.stops {
		s.cache = cache{}
	}
}
