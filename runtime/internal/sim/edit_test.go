package sim

import (
	"slices"
	"testing"
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/internal/testkit/oracle"
)

// hastyFleet has no delay to hide a mistake in. Host 1 counts a fifth fast, and
// host 2 is the one to wait for.
func hastyFleet() Config {
	config := lanFleet(4)
	config.Network, config.Loop.ValueTimes, config.Loop.MaxSegments = Network{}, true, 1
	config.Loop.Sampling.Strategy, config.Loop.Sampling.Period, config.Loop.Sampling.DriftPPM = control.AdHoc, time.Second, 200_000
	config.Hosts[1].DriftPPB = 200e6
	// Without it a wait that is overstated would reach back before the request left.
	config.Hosts[0].ReadTime, config.Hosts[0].Extreme = 100*ms, true
	return config
}

func dropTheHastyHost(loop *control.LoopConfig) {
	loop.Stops, loop.Sampling.DriftPPM = slices.Delete(slices.Clone(loop.Stops), 1, 2), 1000
}

func TestARequestKeepsTheAllowanceThatItBeganWith(t *testing.T) {
	t.Parallel()
	c := start(t, hastyFleet())
	c.run(10)
	c.AtNextRequest(func() {
		c.Crash(2)
		c.After(150*ms, func() { c.EditWithin(0, dropTheHastyHost) })
	})
	line := c.nextLine()
	if c.hosts[1].station.Counters().Diversions == 0 || line.Find(MemberName(1, 0)).Source != oracle.Live || !line.Cg.Known {
		t.Errorf("host 1 should have waited for host 2, and its value be bounded: %+v", line)
	}
	c.wantLive(10*time.Second, 2)
}

func TestTheWaitOfAHostThatHasLeftTheLoopIsNotBelieved(t *testing.T) {
	t.Parallel()
	config := hastyFleet()
	config.Fallbacks = 1
	c := start(t, config)
	c.run(10)
	// Its neighbours still pass requests through it, and the fallback pod relays
	// what the first refuses.
	for _, who := range []Node{0, 1, 2, FallbackPod} {
		c.Withhold(who, time.Minute)
	}
	c.EditWithin(0, dropTheHastyHost)
	for range 5 {
		c.wantLive(3*time.Second, 3)
		c.Block(1, 2, 2*time.Second)
		c.wantLive(3*time.Second, 3)
	}
	if diversions := c.hosts[1].station.Counters().Diversions; diversions < 5 {
		t.Errorf("host 1 waited in vain only %d times", diversions)
	}
}

func TestAnAgentThatMissedAnEditOfTheQueryIsNotBelieved(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		signal float64
		want   string
	}{
		"it passes what should fail": {signal: 1, want: oracle.Filtered},
		"it fails what should pass":  {signal: -1, want: oracle.Tuple},
	} {
		t.Run(name, func(t *testing.T) {
			config, signal := gatedFleet(4, 1)
			*signal = test.signal
			c := start(t, config)
			c.run(20)
			c.Withhold(1, time.Minute)
			c.Edit(func(loop *control.LoopConfig) {
				loop.Query.Where = []control.Comparison{{Member: MemberName(1, 0), Channel: signalChannel, Operator: control.LessThan}}
			})
			c.during(rolloutTime+time.Second, nil)
			for _, stage := range []struct {
				lasts  time.Duration
				faults int
			}{{10 * time.Second, 0}, {10 * time.Second, 1}, {time.Minute, 0}} {
				for end := c.Now() + stage.lasts; c.Now() < end; {
					if line := c.nextLine(); line.Kind != test.want || line.Kind == oracle.Tuple && !line.Complete {
						t.Fatalf("at %s: %+v", c.Now(), line)
					}
				}
				if len(c.faults(control.AgentOutdated)) != stage.faults {
					t.Errorf("at %s, want %d of AgentOutdated: %+v", c.Now(), stage.faults, c.Report().Faults)
				}
			}
		})
	}
}

func TestAnAgentThatMissedAnEditOfTheProjectionAddsNoChannel(t *testing.T) {
	t.Parallel()
	config := lanFleet(3)
	config.Hosts[1].Signal = steps(time.Second)
	c := start(t, config)
	c.run(5)
	c.Withhold(1, time.Minute)
	c.EditWithin(0, func(loop *control.LoopConfig) { loop.Query.Channels = []string{timeChannel} })
	c.wantLive(5*time.Second, 3)
	if m := c.nextLine().Find(MemberName(1, 0)); len(m.Channels) != 1 {
		t.Errorf("%+v", m)
	}
}

func TestACachedValueEndsWithItsCalibration(t *testing.T) {
	t.Parallel()
	config := lanFleet(3)
	config.Loop.Compensation, config.Hosts[1].ShowsRevision = control.Compensation{MaxAge: time.Hour}, true
	c := start(t, config)
	c.run(20)
	for _, step := range []struct {
		do   func()
		want string
	}{
		{func() { c.BreakSensors(1, true) }, oracle.Cached},
		{func() { c.Recalibrate(1, rolloutTime) }, oracle.Missing},
		{func() { c.BreakSensors(1, false) }, oracle.Live},
		{func() { c.Crash(1) }, oracle.Cached},
		{func() { c.Recalibrate(1, rolloutTime) }, oracle.Missing},
	} {
		step.do()
		c.during(10*time.Second, nil)
		if m := c.nextLine().Find(MemberName(1, 0)); m.Source != step.want {
			t.Fatalf("at %s, want %s: %+v", c.Now(), step.want, m)
		}
	}
}

func TestASpilledValueEndsWithItsCalibration(t *testing.T) {
	t.Parallel()
	// The last member wants a value that is some 400 ms old, and its buffer holds 40.
	const last = 9
	config := PaperFleet(1, last+1, 5*time.Second)
	config.Loop.Sampling.Strategy, config.Loop.Sampling.Period = control.Periodic, 100*ms
	config.Hosts[last] = Host{BufferSize: 2, ReadTime: 15 * ms, ShowsRevision: true}
	c := start(t, config)
	c.run(100)
	for revision := 1.0; revision <= 20; revision++ {
		// The agent hears last, so the loop node holds old values when it does.
		const lag = time.Second
		c.Withhold(last, lag)
		c.Recalibrate(last, 0)
		// A request that ends this late came by after that, and the first want an earlier time.
		joinedAfter := c.Now() + lag + 4*LTE.Hop
		var age time.Duration
		for end := c.Now() + 3*lag; c.Now() < end; {
			tuple, line := c.nextWithLine()
			m := line.Find(MemberName(last, 0))
			if got, shown := m.Number(revisionChannel); shown && got != revision && tuple.Ended > joinedAfter {
				t.Fatalf("after revision %v: %s", revision, tuple.AppendJSON(nil))
			}
			at, _ := m.Number(timeChannel)
			age = tuple.Ended - trueTime(at)
		}
		if age < 200*ms {
			t.Fatalf("a value that is %s old was not spilled", age)
		}
	}
}
