package sim

import (
	"strings"
	"testing"
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
)

// These are short runs of the paper's claims. `make targets` has the long ones.

func TestTuningUsesTheLimitAndKeepsIt(t *testing.T) {
	t.Parallel()
	for strategy, tuples := range map[control.Strategy]int{control.Scheduled: 2000, control.Periodic: 400} {
		config := PaperFleet(1, 200, 12*time.Second)
		config.Loop.Sampling.Strategy = strategy
		c := start(t, config)
		c.run(300)
		sum := c.run(scaled(tuples))
		if sum.Segments != 1 || sum.WithinLimit < 0.997 || sum.Ce.P50 > 4300*time.Millisecond {
			t.Errorf("%s: %+v", strategy, sum)
		}
		if ratio := sum.ReadDeviation.P50.Seconds() / sum.Ce.P50.Seconds(); ratio > 0.55 {
			t.Errorf("%s: the read deviation is %.2f of C_e, want about half", strategy, ratio)
		}
	}
}

func TestARoomyLimitGivesExactReadsAndOneForEachValue(t *testing.T) {
	t.Parallel()
	// The period is far shorter than the round trip, so announcing only the next request would fail.
	c := start(t, PaperFleet(1, 200, 20*time.Second))
	c.run(100)
	if sum := c.run(200); sum.Ce.Max > time.Millisecond || sum.ReadsPerValue > 1.01 || sum.WithinLimit != 1 {
		t.Errorf("%+v", sum)
	}
}

func TestPeriodicReadsDoNotDriftApartAlongTheRing(t *testing.T) {
	t.Parallel()
	config := PaperFleet(1, 100, 20*time.Second)
	config.Loop.Sampling.Strategy = control.Periodic
	c := start(t, config)
	c.run(30)
	if sum := c.run(50); sum.Ce.Max > config.Loop.Sampling.Interval {
		t.Errorf("%+v", sum)
	}
}

func TestAdHocReadsGiveTheRoundTrip(t *testing.T) {
	t.Parallel()
	config := PaperFleet(1, 50, 12*time.Second)
	config.Loop.Sampling.Strategy = control.AdHoc
	sum := start(t, config).run(100)
	if over := sum.Cg.P50 - sum.RoundTrip.P50; over < 0 || over > sum.RoundTrip.P50/500 {
		t.Errorf("C_g is %s for a round trip of %s", sum.Cg.P50, sum.RoundTrip.P50)
	}
}

func TestHeavyTailedHops(t *testing.T) {
	t.Parallel()
	config := PaperFleet(1, 20, 1800*time.Millisecond)
	config.Network, config.Loop.MaxSegments = Network{Hop: 38 * time.Millisecond, Jitter: 30 * time.Millisecond, HeavyTail: true}, 1
	c := start(t, config)
	c.run(500)
	if sum := c.run(10_000); sum.WithinLimit < 0.997 || sum.ReadDeviation.P50 > 400*time.Millisecond {
		t.Errorf("%+v", sum)
	}
}

func TestHopLatencyNeedsNoWallClock(t *testing.T) {
	t.Parallel()
	spread := func(base control.TimeBase, offset time.Duration) time.Duration {
		config := PaperFleet(1, 50, 3*time.Second)
		config.Loop.Sampling.TimeBase = base
		config.SkewClocks(offset, 0)
		c := start(t, config)
		c.run(300)
		return c.run(200).TrueSpread.P50
	}
	good := spread(control.SensorClock, 0)
	if got := spread(control.HopLatency, time.Hour); got > good*5/4 {
		t.Errorf("the true spread is %s with wrong clocks, and %s with right ones", got, good)
	}
	if got := spread(control.SensorClock, time.Hour); got < good*3/2 {
		t.Errorf("SensorClock should suffer from wrong clocks, but its spread is %s against %s", got, good)
	}
}

func TestNoFrameWaitsForASlowRead(t *testing.T) {
	t.Parallel()
	config := lanFleet(10)
	config.Loop.Sampling.Period, config.Loop.Sampling.Limit = time.Second, 2*time.Second
	for i := range config.Hosts {
		config.Hosts[i].ReadTime = 750 * time.Millisecond
	}
	c := start(t, config)
	c.run(30)
	if sum := c.run(100); sum.RoundTrip.Max > 20*time.Millisecond || sum.Cg.Max > 800*time.Millisecond || sum.ReadsPerValue > 1.02 {
		t.Errorf("%+v", sum)
	}
}

func TestExtraReadsAbsorbJitter(t *testing.T) {
	t.Parallel()
	run := func(extra int) Summary {
		config := PaperFleet(1, 50, 2600*time.Millisecond)
		config.Loop.MaxSegments, config.Loop.Sampling.ExtraReads, config.Loop.Sampling.ExtraSpacing = 1, extra, 50*time.Millisecond
		c := start(t, config)
		c.run(400)
		return c.run(400)
	}
	if plain, extra := run(0), run(3); extra.Ce.P50 >= plain.Ce.P50 || extra.ReadsPerValue < 6.9 || extra.ReadsPerValue > 7.1 {
		t.Errorf("without: %+v\nwith: %+v", plain, extra)
	}
}

func TestAConstrainedMemberKeepsItsOwnStrategy(t *testing.T) {
	t.Parallel()
	config := PaperFleet(1, 20, 1400*time.Millisecond)
	config.Hosts[7].Strategy, config.Loop.MaxSegments = control.AdHoc, 1
	c := start(t, config)
	c.run(200)
	if sum := c.run(500); sum.WithinLimit < 0.99 || sum.ReadsPerValue > 1.1 {
		t.Errorf("%+v", sum)
	}
}

func TestMissedTicksAreSkippedAndCounted(t *testing.T) {
	t.Parallel()
	c := start(t, lanFleet(3))
	c.run(10)
	c.Freeze(FirstPod, 2*time.Second)
	before := c.Counters().Requests
	c.during(2300*time.Millisecond, nil)
	if got := c.Counters(); got.Requests-before > 6 || got.SkippedTicks < 18 || got.SkippedTicks > 20 {
		t.Errorf("after a pause of 20 ticks: %d requests, %+v", got.Requests-before, got)
	}
}

func TestDropOverLimit(t *testing.T) {
	t.Parallel()
	config := lanFleet(3)
	config.Loop.DropOverLimit, config.Hosts[0].ReadTime = true, time.Second
	line := string(start(t, config).next().AppendJSON(nil))
	if !strings.HasPrefix(line, `{"kind":"Dropped"`) || !strings.Contains(line, `"reason":"OverLimit"`) || strings.Contains(line, "values") {
		t.Error(line)
	}
}
