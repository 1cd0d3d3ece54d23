package sensoragent

import (
	"encoding/json"
	"maps"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/internal/protocol/identity"
	"github.com/sense-operator/sense/internal/protocol/pki"
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/link"
	"github.com/sense-operator/sense/runtime/internal/proof"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

// hopper is a real agent, and a peer that sends it requests over a real link.
type hopper struct {
	peer     *link.Mesh
	clock    clock.Source
	flags    wire.FrameFlags
	returned chan struct{}
	out, ack []byte
}

var hopAgent, hopLoop = identity.Agent("pi"), identity.LoopNode("default/lab", "first")

func newHopper(t *testing.T, strategy control.Strategy, flags wire.FrameFlags) *hopper {
	t.Helper()
	ok := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	ca, err := pki.NewAuthority(time.Now(), time.Hour)
	ok(err)
	credentials, err := ca.Credentials(hopAgent)
	ok(err)
	agent, err := Start(Options{Host: "pi", Listen: "127.0.0.1:0", Credentials: credentials})
	ok(err)
	t.Cleanup(func() { ok(agent.Close(t.Context())) })
	ok(agent.Configure(control.AgentConfig{
		Sensors: []control.Sensor{{Namespace: "default", Name: "a", BufferSize: 4, Driver: control.Driver{Kind: "simulated", Params: json.RawMessage("{}")}}},
		Assignments: []control.Assignment{{
			Loop: hopLoop.Loop(), Members: []control.Member{{Name: "a"}}, LoopNodes: []control.LoopNode{{Name: hopLoop}},
			Sampling: control.Sampling{Period: time.Millisecond, Limit: time.Second, Strategy: strategy, TimeBase: control.HopLatency},
		}},
	}))

	h := &hopper{clock: clock.NewHost(), flags: flags, returned: make(chan struct{}, 1)}
	credentials, err = ca.Credentials(hopLoop)
	ok(err)
	h.peer, err = link.Listen(link.Options{Listen: "127.0.0.1:0", Credentials: credentials, Logger: agent.logger, Deliver: func(_ identity.Name, message []byte) {
		if e, _, _ := wire.Open(message); e.Kind == wire.KindReturn {
			h.ack = wire.AppendAck(h.ack[:0], e, wire.Accepted)
			h.peer.Send(hopAgent, h.ack)
			h.returned <- struct{}{}
		}
	}})
	ok(err)
	t.Cleanup(h.peer.Close)
	h.peer.SetAddresses(map[identity.Name]string{hopAgent: agent.Address()})
	return h
}

var hopEnvelope, hopTerm = wire.Envelope{Kind: wire.KindRequest, Loop: wire.ID[wire.LoopID](hopLoop.Loop()), To: wire.ID[wire.StopID]("pi", "")}, wire.ID[wire.TermID]("")

func (h *hopper) hop() {
	header := wire.Header{
		Term: hopTerm, Run: 1, Flags: h.flags, StopsLeft: 1, Timetable: wire.Every(time.Millisecond, h.clock.Now().Raw),
		Slack: time.Millisecond, Ages: proof.NoAges, Deviations: proof.NoAges,
	}
	h.out = header.Append(hopEnvelope.Append(h.out[:0]))
	h.peer.Send(hopAgent, h.out)
	<-h.returned
}

func TestASteadyHopAllocatesNothingOfOurOwn(t *testing.T) {
	for strategy, flags := range map[control.Strategy]wire.FrameFlags{
		control.Scheduled: wire.Announced, control.Periodic: wire.Announced, control.AdHoc: wire.ReadNow,
	} {
		h := newHopper(t, strategy, flags)
		for range 200 {
			h.hop()
		}
		if ours := ownAllocations(func() {
			for range 500 {
				h.hop()
			}
		}); len(ours) > 0 {
			t.Errorf("%s: allocations in 500 hops: %v", strategy, ours)
		}
	}
}

// ownAllocations returns the functions of this module that allocate for at least
// one hop in ten. The standard library's own, in crypto/tls, are not ours to avoid.
func ownAllocations(run func()) map[string]int64 {
	defer func(rate int) { runtime.MemProfileRate = rate }(runtime.MemProfileRate)
	runtime.MemProfileRate = 1
	counts := map[string]int64{}
	count := func(sign int64) {
		runtime.GC() // The profile lags by two collections.
		runtime.GC()
		records := make([]runtime.MemProfileRecord, 1<<14)
		n, _ := runtime.MemProfile(records, true)
		for _, record := range records[:n] {
			frames := runtime.CallersFrames(record.Stack())
			for frame, more := frames.Next(); more && !strings.HasPrefix(frame.Function, "crypto/"); frame, more = frames.Next() {
				if strings.HasPrefix(frame.Function, "github.com/sense-operator/") {
					counts[frame.Function] += sign * record.AllocObjects
					break
				}
			}
		}
	}
	count(-1)
	run()
	count(+1)
	maps.DeleteFunc(counts, func(function string, n int64) bool { return n < 50 || strings.Contains(function, "ownAllocations") })
	return counts
}
