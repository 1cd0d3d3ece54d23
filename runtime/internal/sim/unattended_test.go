package sim

import (
	"encoding/json"
	"testing"
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
)

func TestABracketMadeUnderALesserAllowanceIsNotBelieved(t *testing.T) {
	t.Parallel()
	config := lanFleet(4)
	config.Network, config.Loop.Sampling.TimeBase, config.Loop.Sampling.DriftPPM = WiFi, control.Probe, 100
	c := start(t, config)
	c.run(50)
	// Only the first pod hears of the new allowance.
	for host := range Node(4) {
		c.Withhold(host, time.Hour)
	}
	c.EditWithin(0, func(loop *control.LoopConfig) { loop.Sampling.DriftPPM = 5000 })
	c.run(10)
	c.SetDrift(1, 4000e3)
	c.SetDrift(2, -4000e3)
	c.wantLive(2*time.Minute, 4)
}

func TestAnOldValuesWallTimesAllowForDrift(t *testing.T) {
	t.Parallel()
	config := lanFleet(2)
	config.Loop.Compensation = control.Compensation{MaxAge: time.Hour}
	config.LoopNodes.DriftPPB = 900e3
	c := start(t, config)
	c.run(20)
	c.Crash(1)
	c.during(10*time.Minute, nil)
	// NTP sets the wall clock right, whatever the counter has gained.
	c.StepWall(FirstPod, startOfTime.Add(c.Now()).Sub(c.manager.first.now().Wall))
	c.run(1)
	tuple := c.next()
	cached := member(tuple, 1)
	truth := startOfTime.Add(trueTime(cached.Channels.Find("value")))
	var line struct{ Earliest, Latest time.Time }
	if err := json.Unmarshal(tuple.AppendJSON(nil), &line); err != nil {
		t.Fatal(err)
	}
	if cached.Source != "Cached" || truth.Time().Before(line.Earliest) || line.Latest.Sub(line.Earliest) > tuple.Cg {
		t.Errorf("measured at %s: %s", truth.Time(), tuple.AppendJSON(nil))
	}
}

func TestAHostThatOnceFrozeIsStillFoundDeadQuickly(t *testing.T) {
	t.Parallel()
	for _, host := range []int{0, 4} {
		c := start(t, lanFleet(10))
		c.run(20)
		c.Freeze(Node(host), 20*time.Second)
		c.during(time.Minute, nil)
		c.Crash(host)
		c.during(time.Minute, func(tuple Tuple) {
			if tuple.Live < 9 || tuple.Latency > 5*time.Second {
				t.Fatalf("host %d: after %s: %s", host, tuple.Latency, tuple.AppendJSON(nil))
			}
		})
	}
}

func TestTheSlowestReadsAndLinksAreLearned(t *testing.T) {
	t.Parallel()
	for _, strategy := range []control.Strategy{control.AdHoc, control.Scheduled} {
		for _, slow := range []Host{{ReadTime: 20 * time.Second}, {ReadTime: time.Minute}, {LinkDelay: 10 * time.Second}} {
			config := lanFleet(4)
			config.Hosts[2], config.Loop.Sampling.Strategy, config.Loop.Sampling.Period = slow, strategy, 2*time.Minute
			c := start(t, config)
			c.wantLive(10*time.Minute, 3)
			c.wantLive(time.Hour, 4)
		}
	}
}

func TestABriefGlitchOfACounterIsSoonForgiven(t *testing.T) {
	t.Parallel()
	c := start(t, lanFleet(5))
	for range 2 {
		c.during(10*time.Minute, nil)
		c.SetDrift(2, -148e6)
		c.After(500*time.Millisecond, func() { c.SetDrift(2, 0) })
		c.untilFault(control.ClockDrift, time.Second)
		c.during(time.Minute, nil)
		c.wantLive(time.Second, 5)
	}
}

func TestProbeKeepsItsLimitAtALongPeriod(t *testing.T) {
	t.Parallel()
	config := lanFleet(20)
	sampling := &config.Loop.Sampling
	config.Network, sampling.TimeBase, sampling.Period, sampling.Limit = WiFi, control.Probe, time.Hour, 100*time.Millisecond
	c := start(t, config)
	c.run(4)
	for range 10 {
		c.StepWall(FirstPod, 144*time.Millisecond) // What NTP makes of 40 ppm in an hour.
		if tuple := c.next(); !tuple.WithinLimit {
			t.Fatalf("%s", tuple.AppendJSON(nil))
		}
	}
}

func TestAHostThatDiesJustAfterAFreezeIsFoundDeadQuickly(t *testing.T) {
	t.Parallel()
	var slowest time.Duration
	for seed := range uint64(scaled(20)) {
		for _, host := range []int{0, 4} {
			config := lanFleet(6)
			config.Seed, config.Loop.Sampling.Period = seed, time.Second
			c := start(t, config)
			c.run(20)
			c.Freeze(Node(host), 5*time.Second)
			c.After(5*time.Second+time.Duration(seed)*150*time.Millisecond, func() { c.Crash(host) })
			c.during(2*time.Minute, func(tuple Tuple) { slowest = max(slowest, tuple.Latency) })
		}
	}
	if t.Logf("the slowest tuple took %s", slowest); slowest > 15*time.Second {
		t.Error("the freeze has left a long time-out behind")
	}
}

func TestAReadThatHungForLongLeavesNoLongTimeOut(t *testing.T) {
	t.Parallel()
	config := lanFleet(3)
	config.Loop.Sampling.Strategy, config.Loop.Sampling.Period = control.AdHoc, 10*time.Minute
	c := start(t, config)
	c.hangFor(1, time.Hour)
	c.during(65*time.Minute, nil)
	c.hangFor(1, time.Hour)
	c.during(time.Hour, func(tuple Tuple) {
		if tuple.Latency > 5*time.Second {
			t.Fatalf("after %s: %s", tuple.Latency, tuple.AppendJSON(nil))
		}
	})
}
