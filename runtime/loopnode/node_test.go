package loopnode

import (
	"context"
	"errors"
	"io"
	"math"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil"

	"github.com/sense-operator/sense/client"
	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/internal/protocol/identity"
	"github.com/sense-operator/sense/runtime/internal/proof"
	"github.com/sense-operator/sense/runtime/internal/wire"
	"github.com/sense-operator/sense/runtime/sensor"
)

func TestChannelNamesAndNumbersSurviveJSON(t *testing.T) {
	b := newBench(t, "a", "b")
	values := []sensor.Value{
		{Channel: `<script>"\`, Number: -1e-300}, {Channel: "température\u2028\n\x00", Number: 21.4},
		{Channel: "a,b", Number: 1e300}, {Channel: "=1+1", Number: 1797733394.8039129},
	}
	b.sensors["a"].gives(values...)
	b.sensors["b"].gives(sensor.Value{Channel: "empty", Number: math.NaN()}, sensor.Value{Channel: "huge", Number: math.Inf(1)})
	line := b.startLoop("lab", nil).until(func(t *client.Tuple) bool { return t.Values["a"] != nil && t.Values["b"] != nil })
	for _, want := range values {
		if got := line.Tuple.Values["a"][want.Channel]; got == nil || *got != want.Number {
			t.Errorf("%q is wrong in %s", want.Channel, line.JSON)
		}
	}
	const tail = `"b":{"empty":null,"huge":null}},"notes":{"b":{"source":"Live","reason":"NullChannel"}}}`
	if line.Tuple.Complete || !strings.HasSuffix(string(line.JSON), tail) {
		t.Errorf("%s", line.JSON)
	}
}

func TestABadSensorSpoilsOnlyItsOwnValueAndRecovers(t *testing.T) {
	type read = func(context.Context) (sensor.Reading, error)
	for reason, fault := range map[string]read{
		"BadChecksum": func(context.Context) (sensor.Reading, error) {
			return sensor.Reading{Values: []sensor.Value{{Channel: "value", Number: 85}}}, sensor.Errorf("BadChecksum", "check the wiring")
		},
		"ReadFailed":     func(context.Context) (sensor.Reading, error) { panic("a driver's bug") },
		"InvalidReading": func(context.Context) (sensor.Reading, error) { return sensor.Reading{}, nil },
		"ReadTimeout":    func(ctx context.Context) (sensor.Reading, error) { <-ctx.Done(); return sensor.Reading{}, ctx.Err() },
	} {
		t.Run(reason, func(t *testing.T) {
			t.Parallel()
			b := newBench(t, "a b c")
			l := b.startLoop("lab", nil)
			l.until(complete)
			b.sensors["b"].does(fault)
			l.until(func(t *client.Tuple) bool {
				return len(t.Notes) == 1 && t.Notes["b"].Reason == reason && t.Values["b"] == nil && t.CgSeconds != nil
			})
			if report := b.agents["pi-0"].Report().Sensors[1]; report.Ready || report.Message == "" {
				t.Errorf("%+v", report)
			}
			b.sensors["b"].gives(sensor.Value{Channel: "value", Number: 2})
			l.until(complete)
		})
	}
}

func TestLoopsShareAReadThatServesBoth(t *testing.T) {
	b := newBench(t, "a")
	slow := func(c *control.LoopConfig) { c.Sampling.Period = 250 * time.Millisecond }
	first, second := b.startLoop("one", slow), b.startLoop("two", slow)
	// Each read has a number of its own, so equal values are one read.
	b.sensors["a"].does(func(context.Context) (sensor.Reading, error) {
		return sensor.Reading{Values: []sensor.Value{{Channel: "value", Number: float64(b.sensors["a"].reads.Load())}}}, nil
	})
	for last, alone := 0.0, 0; alone < 4; {
		// Two loops have run for a period, and one read has been made.
		value := *first.until(complete).Tuple.Values["a"]["value"]
		if alone++; value != last+1 {
			alone = 0
		}
		last = value
	}
	second.until(func(t *client.Tuple) bool { return t.Complete && *t.Values["a"]["value"] > 4 })
}

func TestOnlyALoopsOwnPartsAreServed(t *testing.T) {
	b := newBench(t, "a", "b", "c")
	l := b.startLoop("lab", nil)
	l.until(complete)
	loop, own := wire.ID[wire.LoopID]("default/lab"), l.config.LoopNodes[0].Name
	request := func(kind wire.Kind, term string) []byte {
		frame := wire.Frame{Header: wire.Header{
			Term: wire.ID[wire.TermID](term), StopsLeft: 1, Timetable: wire.Every(time.Second, 0), Ages: proof.NoAges, Deviations: proof.NoAges,
		}}
		return frame.Append(wire.Envelope{Kind: kind, Loop: loop, To: wire.ID[wire.StopID]("pi-2", "")}.Append(nil))
	}
	agent, agentAddress := identity.Agent("pi-2"), b.agents["pi-2"].Address()
	for name, test := range map[string]struct {
		from, to identity.Name
		address  string
		message  []byte
		want     wire.Answer
	}{
		"the predecessor asks":       {identity.Agent("pi-1"), agent, agentAddress, request(wire.KindRequest, "1"), wire.Accepted},
		"an agent outside asks":      {identity.Agent("pi-9"), agent, agentAddress, request(wire.KindRequest, "1"), wire.NotAssigned},
		"a member out of turn asks":  {identity.Agent("pi-0"), agent, agentAddress, request(wire.KindRequest, "1"), wire.NotAssigned},
		"another loop's pod asks":    {identity.LoopNode("other/lab", "first"), agent, agentAddress, request(wire.KindRequest, "1"), wire.NotAssigned},
		"a replaced pod asks":        {identity.LoopNode("default/lab", "old"), agent, agentAddress, request(wire.KindRequest, "1"), wire.NotAssigned},
		"an old term is passed on":   {identity.Agent("pi-1"), agent, agentAddress, request(wire.KindRequest, "0"), wire.NotAssigned},
		"an agent outside returns":   {identity.Agent("pi-9"), own, l.Address(), request(wire.KindReturn, "1"), wire.NotAssigned},
		"another loop's pod returns": {identity.LoopNode("other/lab", "first"), own, l.Address(), request(wire.KindReturn, "1"), wire.NotAssigned},
	} {
		t.Run(name, func(t *testing.T) {
			send, inbox := b.stranger(test.from, test.to, test.address)
			// The real holder of the name may own the link that the answer takes.
			for again := time.Tick(200 * time.Millisecond); ; {
				send(test.message)
				select {
				case message := <-inbox:
					if e, body, _ := wire.Open(message); e.Kind == wire.KindAck && e.ID == 0 {
						if got := must(wire.DecodeAck(body)); got != test.want {
							t.Errorf("got answer %d, want %d", got, test.want)
						}
						return
					}
				case <-again:
				case <-b.ctx.Done():
					t.Fatal("no answer")
				}
			}
		})
	}
}

func TestSuspendStopsReadsAndKeepsTheRun(t *testing.T) {
	b := newBench(t, "a")
	l := b.startLoop("lab", func(c *control.LoopConfig) {
		c.Sampling.Strategy, c.Sampling.Interval = control.Periodic, 5*time.Millisecond
	})
	before := l.until(complete)
	suspend := func(on bool) {
		l.config.Suspend = on
		b.must(l.Configure(l.config))
		b.configureAgents()
	}
	suspend(true)
	for last := int64(-1); last != b.sensors["a"].reads.Load(); time.Sleep(200 * time.Millisecond) {
		last = b.sensors["a"].reads.Load()
		b.must(b.ctx.Err())
	}
	l.lines = l.Backlog().Follow(l.Backlog().LastSeq())
	suspend(false)
	if after := l.until(complete); after.Run != before.Run {
		t.Errorf("run %s became %s", before.Run, after.Run)
	}
}

func TestCloseEndsTheStreamWithNoRequestLeftOpen(t *testing.T) {
	b := newBench(t, "a", "b")
	l := b.startLoop("lab", func(c *control.LoopConfig) { c.Sampling.Strategy = control.AdHoc })
	b.sensors["a"].does(func(context.Context) (sensor.Reading, error) {
		time.Sleep(120 * time.Millisecond)
		return sensor.Reading{Values: []sensor.Value{{Channel: "value", Number: 2}}}, nil
	})
	l.until(func(t *client.Tuple) bool { return t.Complete && *t.Values["a"]["value"] == 2 })
	b.must(l.Close(b.ctx))
	if requests := l.core.Counters().Requests; l.Backlog().LastSeq() != requests {
		t.Errorf("%d lines for %d requests", l.Backlog().LastSeq(), requests)
	}
	if _, err := l.Backlog().Follow(l.Backlog().LastSeq()).Next(b.ctx); !errors.Is(err, io.EOF) {
		t.Errorf("the stream ended with %v", err)
	}
	if problems := must(testutil.GatherAndLint(l.metrics)); len(problems) > 0 || testutil.ToFloat64(l.Node.metrics.outcomes.WithLabelValues("Tuple")) == 0 {
		t.Errorf("metrics: %v", problems)
	}
}

func TestALeavingHostAnswersTheRequestsThatItWasSent(t *testing.T) {
	b := newBench(t, "a", "b")
	l := b.startLoop("lab", func(c *control.LoopConfig) { c.Sampling.Strategy = control.AdHoc })
	l.until(complete)
	l.lines = l.Backlog().Follow(l.Backlog().LastSeq())
	// Host pi-1 leaves at the moment when it holds a request.
	left := make(chan error, 1)
	leave := sync.OnceFunc(func() {
		without := l.config
		without.Stops = without.Stops[:1]
		left <- l.Configure(without)
	})
	b.sensors["b"].does(func(context.Context) (sensor.Reading, error) {
		leave()
		return sensor.Reading{Values: []sensor.Value{{Channel: "value"}}}, nil
	})
	b.must(<-left)
	if line := l.until(func(t *client.Tuple) bool { return !t.Complete || len(t.Values) == 1 }); !line.Tuple.Complete {
		t.Errorf("%s", line.JSON)
	}
}
