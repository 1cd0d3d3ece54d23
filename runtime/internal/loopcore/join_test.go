package loopcore

import (
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/internal/protocol/identity"
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/loopcore/tuple"
	"github.com/sense-operator/sense/runtime/internal/proof"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

// canned is a core whose stops answer from prepared bytes, so that only the
// core's own work is measured.
type canned struct {
	*Core
	now      clock.Instant
	values   []wire.Values
	requests []wire.Header
	body     []byte
	last     *tuple.Outcome
}

func newCanned(segments, stopsPerSegment, membersPerStop int) *canned {
	c := &canned{now: clock.Instant{Raw: clock.Raw(time.Hour), Wall: 18e17, Epoch: 1}}
	config := &control.LoopConfig{
		Loop: "default/lab", LoopNodes: []control.LoopNode{{Name: identity.LoopNode("default/lab", "first")}},
		MaxSegments: segments, MaxSegmentsPerPod: segments,
		Sampling: control.Sampling{Period: time.Second, Limit: time.Second, Strategy: control.Scheduled, TimeBase: control.HopLatency, DriftPPM: 1000},
	}
	for i := range segments * stopsPerSegment {
		stop := control.Stop{Place: control.Place{Host: fmt.Sprintf("pi-%05d", i), Address: "up"}}
		var values wire.ValueWriter
		for j := range membersPerStop {
			name := fmt.Sprintf("sensor-%05d", i*membersPerStop+j)
			value := wire.Value{Member: []byte(name), Ages: cannedAges, Channels: wire.Channels{}.With("value", 21.37+float64(j)/100)}
			stop.Members = append(stop.Members, control.Member{Name: name})
			values.Add(&value)
		}
		if config.Stops, c.values = append(config.Stops, stop), append(c.values, values.Values()); i%stopsPerSegment == 0 {
			config.Plan.Cuts = append(config.Plan.Cuts, stop.Key())
		}
	}
	c.Core = New("run", c, func(o *tuple.Outcome) { c.last = o })
	c.Configure(c.now, config)
	return c
}

var (
	cannedAges = proof.Ages{Least: 2 * time.Millisecond, Greatest: 3 * time.Millisecond}
	accepted   = []byte{byte(wire.Accepted)}
)

func (c *canned) Send(_ identity.Name, message []byte) {
	var frame wire.Frame
	if e, body, _ := wire.Open(message); e.Kind == wire.KindRequest && frame.Decode(body) == nil {
		c.requests = append(c.requests, frame.Header)
	}
}

// join runs one request to its end.
func (c *canned) join() *tuple.Outcome {
	c.ask()
	return c.answer()
}

func (c *canned) ask() {
	for c.requests = c.requests[:0]; len(c.requests) == 0; c.Tick(c.now) {
		c.now.Wall, c.now.Raw = c.now.WallAt(max(c.Deadline(), c.now.Raw)), max(c.Deadline(), c.now.Raw)
	}
}

func (c *canned) answer() *tuple.Outcome {
	t, sent := c.topology, c.now
	c.now.Raw, c.now.Wall = sent.Raw.Add(time.Millisecond), sent.Wall.Add(time.Millisecond)
	for _, header := range c.requests {
		first, _ := t.Stop(header.First)
		end := first + header.StopsLeft
		header.StopsLeft = 0
		c.body = header.Append(c.body[:0])
		for i := first; i < end; i++ {
			visit := wire.Visit{Stop: t.Stops[i].ID, Roster: t.Stops[i].Roster, Setup: t.Stops[i].Setup, Flags: wire.Plain, At: sent, Ages: cannedAges, Mids: cannedAges, Bracket: proof.NoBracket, Values: c.values[i]}
			c.body = visit.Append(c.body)
		}
		ack := wire.Envelope{Kind: wire.KindAck, Loop: t.Loop, From: header.First, ID: header.Leg}
		c.Receive(c.now, t.Stops[first].Agent, ack, accepted)
		c.Receive(c.now, t.Stops[end-1].Agent, wire.Envelope{Kind: wire.KindReturn, Loop: t.Loop}, c.body)
	}
	return c.last
}

func BenchmarkJoin(b *testing.B) {
	for _, shape := range []struct {
		name                    string
		segments, stops, values int
		json                    bool
	}{
		{"100x100", 100, 1, 100, false},
		{"100x100/json", 100, 1, 100, true},
		{"100x100/host-each", 100, 100, 1, false},
		{"1x1000/host-each", 1, 1000, 1, false},
	} {
		b.Run(shape.name, func(b *testing.B) {
			c := newCanned(shape.segments, shape.stops, shape.values)
			var line []byte
			// A loop node keeps its latest tuples for readers, so its heap is not tiny.
			backlog := make([]*tuple.Outcome, 32<<20/c.join().Size())
			for i := range 2 * len(backlog) {
				backlog[i%len(backlog)] = c.join()
			}
			b.ReportAllocs()
			for b.Loop() {
				o := c.join()
				if backlog[o.Seq()%uint64(len(backlog))] = o; !o.Complete || o.Seq() != c.counters.Requests {
					b.Fatalf("%.500s", o.AppendJSON(nil))
				}
				if shape.json {
					line = o.AppendJSON(line[:0])
				}
			}
			b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "tuples/s")
		})
	}
}

// A member's agent is authenticated, but its bytes may still be anything.
func FuzzReceive(f *testing.F) {
	seed := newCanned(1, 2, 2)
	seed.join()
	for _, kind := range []wire.Kind{wire.KindReturn, wire.KindAck, wire.KindSpill, wire.KindGathered, wire.KindProbe} {
		f.Add(byte(kind), seed.body)
	}
	f.Fuzz(func(t *testing.T, kind byte, body []byte) {
		c := newCanned(1, 2, 2)
		c.Tick(c.now)
		c.Receive(c.now, c.topology.Stops[1].Agent, wire.Envelope{Kind: wire.Kind(kind), Loop: c.topology.Loop, From: c.topology.Stops[1].ID}, body)
		for c.last == nil {
			c.now.Raw = max(c.Deadline(), c.now.Raw)
			c.Tick(c.now)
		}
		if line := c.last.AppendJSON(nil); !json.Valid(line) {
			t.Errorf("not JSON: %s", line)
		}
		c.Report()
	})
}
