package courier

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/sense-operator/sense/internal/protocol/identity"
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/loopcore/looptest"
	"github.com/sense-operator/sense/runtime/internal/proof"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

const ms = time.Millisecond

// rig is a courier for the hosts a and b. It notes what the courier sends in words.
type rig struct {
	*Courier
	t    *testing.T
	now  clock.Instant
	sent []string
	// requests has the envelope of the last request to each agent.
	requests map[identity.Name]wire.Envelope
}

var firstPod = looptest.Pod("first").Name

func newRig(t *testing.T) *rig {
	r := &rig{t: t, now: clock.Instant{Raw: clock.Raw(time.Hour)}, requests: map[identity.Name]wire.Envelope{}}
	config := looptest.Config("a", "|b")
	config.LoopNodes = append(config.LoopNodes, looptest.Pod("nested"))
	r.Courier = New(r)
	r.Configure(r.now, config)
	return r
}

func (r *rig) Send(to identity.Name, message []byte) {
	e, body, _ := wire.Open(message)
	text := to.Base() + ":"
	switch e.Kind {
	case wire.KindAck:
		text += []string{" accepted", " not assigned", " busy"}[body[0]]
	case wire.KindRequest:
		text, r.requests[to] = text+" request", e
	case wire.KindGathered:
		var batch wire.Batch
		var frame wire.Frame
		for err := batch.Decode(body); err == nil && len(batch.Frames) > 0; {
			err = batch.Frames.Next(&frame)
			text += fmt.Sprintf(" leg %d with %d left waited %s;", frame.Leg, frame.StopsLeft, frame.Waited)
		}
	default:
		text += " relayed"
	}
	r.sent = append(r.sent, text)
}

func (r *rig) want(want ...string) {
	r.t.Helper()
	if !slices.Equal(r.sent, want) {
		r.t.Errorf("sent %q, want %q", r.sent, want)
	}
	r.sent = nil
}

// frame returns the frame of leg 1, which goes to a, or of leg 2, which goes to b.
func (r *rig) frame(leg, stopsLeft int) *wire.Frame {
	return &wire.Frame{Header: wire.Header{
		Leg: wire.MessageID(leg), First: r.topology.Stops[leg-1].ID, StopsLeft: stopsLeft,
		Timetable: wire.Every(time.Second, 0), Ages: proof.NoAges, Deviations: proof.NoAges,
	}}
}

func (r *rig) hand(from identity.Name) {
	batch := wire.Batch{Patience: 5 * time.Second, Frames: wire.AppendFrame(wire.AppendFrame(nil, r.frame(1, 1)), r.frame(2, 1))}
	r.Receive(r.now, from, wire.Envelope{Kind: wire.KindBatch, Loop: r.topology.Loop}, batch.Append(nil))
}

func (r *rig) accept(host string) {
	r.Receive(r.now, identity.Agent(host), r.requests[identity.Agent(host)].Reply(wire.KindAck), []byte{byte(wire.Accepted)})
}

func (r *rig) back(leg int, waited time.Duration) {
	frame := r.frame(leg, 0)
	frame.Waited = waited
	r.Receive(r.now, r.topology.Stops[leg-1].Agent, wire.Envelope{Kind: wire.KindReturn, Loop: r.topology.Loop}, frame.Append(nil))
}

func (r *rig) wait(d time.Duration) {
	end := r.now.Raw.Add(d)
	for r.Deadline() <= end {
		r.now.Raw = r.Deadline()
		r.Tick(r.now)
	}
	r.now.Raw = end
}

func TestAFrameWaitsFromItsReturnUntilTheLastIsBack(t *testing.T) {
	r := newRig(t)
	r.hand(firstPod)
	r.want("first: accepted", "a: request", "b: request")
	r.wait(10 * ms)
	r.back(1, 300*ms)
	r.wait(40 * ms)
	r.back(2, 0)
	// A wait gives up one tick.
	r.want("a: accepted", "b: accepted", "first: leg 1 with 0 left waited 339.999ms; leg 2 with 0 left waited 0s;")
	if !r.Drain() {
		t.Error("work is left")
	}
}

func TestAFrameThatFindsNoWayGoesBackAtOnce(t *testing.T) {
	r := newRig(t)
	r.hand(firstPod)
	r.accept("b")
	r.sent = nil
	r.wait(time.Second)
	r.want("first: leg 1 with 1 left waited 0s;")
	// What comes back after the batch is over still reaches the first pod.
	r.wait(5 * time.Second)
	r.back(2, 0)
	r.want("b: accepted", "first: relayed")
}

func TestRefusals(t *testing.T) {
	r := newRig(t)
	r.hand(identity.Agent("a"))
	r.Drain()
	r.hand(firstPod)
	r.want("a: not assigned", "first: busy")
}

// A copy that went round again has later joins, and has not waited as the first has.
func TestASecondCopyDoesNotInheritTheWaitOfTheFirst(t *testing.T) {
	r := newRig(t)
	r.hand(firstPod)
	r.back(1, 0)
	r.wait(100 * ms)
	r.sent = nil
	r.back(1, time.Second)
	r.back(2, 0)
	r.want("a: accepted", "first: relayed", "b: accepted", "first: leg 1 with 0 left waited 99.999ms; leg 2 with 0 left waited 0s;")
}
