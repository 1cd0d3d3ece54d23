package sim

import (
	"strings"
	"testing"
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/runtime/internal/loopcore/tuple"
)

func TestThePapersFailureExperiment(t *testing.T) {
	t.Parallel()
	// One limit binds, and the other does not.
	for _, limit := range some(6*time.Second, 10*time.Second) {
		config := PaperFleet(1, 100, limit)
		config.Loop.Compensation.Disabled = true
		c := start(t, config)
		c.run(400)
		whole := c.run(100)
		live := 100
		for _, crashing := range [][]int{{47}, {48, 49}} {
			for _, host := range crashing {
				c.Crash(host)
				live--
			}
			c.wantLive(30*time.Second, live)
			retries := c.Counters().Retries
			sum := c.run(100)
			if sum.Cg.P50 > whole.Cg.P50 || sum.WithinLimit < 1 || c.Counters().Retries != retries || len(c.faults(control.MemberUnreachable)) != 100-live {
				t.Errorf("limit %s, %d live: %+v\nwhole: %+v\n%+v", limit, live, sum, whole, c.Report().Faults)
			}
		}
		for _, host := range []int{47, 48, 49} {
			c.Restart(host)
		}
		c.wantLive(15*time.Second, 97)
		c.wantLive(30*time.Second, 100)
		sum := c.run(100)
		if (sum.RoundTrip.P50-whole.RoundTrip.P50).Abs() > 100*time.Millisecond || len(c.Report().Faults)+len(c.Changes()) > 0 || c.Counters().SkippedTicks > 0 {
			t.Errorf("the loop did not end whole: %+v\n%+v", sum, c.Report())
		}
	}
}

func TestEveryReachableMemberStaysLive(t *testing.T) {
	t.Parallel()
	const outage = 20 * time.Second
	for name, test := range map[string]struct {
		fault     func(*checked)
		fallbacks int
		live      int
		reported  control.FaultKind
	}{
		"frozen":       {fault: func(c *checked) { c.Freeze(4, outage) }, live: 11, reported: control.MemberUnreachable},
		"first frozen": {fault: func(c *checked) { c.Freeze(0, outage) }, live: 11, reported: control.MemberUnreachable},
		"last frozen":  {fault: func(c *checked) { c.Freeze(11, outage) }, live: 11, reported: control.MemberUnreachable},
		"broken hop":   {fault: func(c *checked) { c.Block(4, 5, outage) }, live: 12, reported: control.HopBroken},
		"lost acks":    {fault: func(c *checked) { c.Block(5, 4, outage) }, live: 12, reported: control.HopBroken},
		"dies after acknowledging": {fault: func(c *checked) {
			c.Block(4, 5, outage)
			c.Block(4, FirstPod, outage)
		}, live: 11, reported: control.MemberUnreachable},
		"no way back":     {fault: func(c *checked) { c.Block(11, FirstPod, outage) }, fallbacks: 2, live: 12},
		"no way in":       {fault: func(c *checked) { c.Block(FirstPod, 0, outage) }, fallbacks: 1, live: 12},
		"nested pod lost": {fault: func(c *checked) { c.Freeze(NestedPod, outage) }, live: 12, reported: control.LoopNodeUnreachable},
		"hung sensor":     {fault: func(c *checked) { c.hangFor(4, outage) }, live: 11, reported: control.ValueMissing},
		"nine in a row": {fault: func(c *checked) {
			for host := range 9 {
				c.Freeze(Node(1+host), outage)
			}
		}, live: 3, reported: control.MemberUnreachable},
	} {
		t.Run(name, func(t *testing.T) {
			config := lanFleet(12)
			config.Fallbacks = test.fallbacks
			if test.reported == control.LoopNodeUnreachable {
				config.Loop.MaxSegmentsPerPod, config.Loop.MaxLatency = 1, 7*time.Millisecond
			}
			c := start(t, config)
			c.wantLive(10*time.Second, 12)
			test.fault(c)
			c.wantLive(outage*3/4, test.live)
			if test.reported != "" && len(c.faults(test.reported)) == 0 {
				t.Errorf("no %s among %+v", test.reported, c.Report().Faults)
			}
			c.wantLive(outage/4+5*time.Second, test.live)
			c.wantLive(5*time.Second, 12)
			if faults := c.Report().Faults; len(faults) > 0 || c.Counters().SkippedTicks > 0 {
				t.Errorf("afterwards: %+v, %+v", faults, c.Counters())
			}
		})
	}
}

func (c *checked) hangFor(host int, d time.Duration) {
	c.HangSensors(host, true)
	c.After(d, func() { c.HangSensors(host, false) })
}

func TestAHungSensorHoldsUpNoOther(t *testing.T) {
	t.Parallel()
	for _, strategy := range []control.Strategy{control.AdHoc, control.Periodic, control.Scheduled} {
		config := lanFleet(5)
		config.Loop.Sampling.Strategy = strategy
		c := start(t, config)
		c.run(20)
		c.HangSensors(2, true)
		c.during(3*time.Second, nil)
		c.during(3*time.Second, func(tuple Tuple) {
			if line := string(tuple.AppendJSON(nil)); tuple.Live != 4 || tuple.Latency > 20*time.Millisecond || !strings.Contains(line, "ReadTimeout") {
				t.Fatalf("%s: after %s: %s", strategy, tuple.Latency, line)
			}
		})
	}
}

func member(of Tuple, host int) (found tuple.Member) {
	for m := range of.Members {
		if m.Name == MemberName(host, 0) {
			found = *m
		}
	}
	return found
}

func TestCompensationFollowsThePapersOrder(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		maxAge       time.Duration
		alternatives []int
		want         []tuple.Source
		overLimit    bool
	}{
		"cache, then null":        {want: []tuple.Source{"Live", "Cached", "Missing"}},
		"cache, then alternative": {alternatives: []int{0}, want: []tuple.Source{"Live", "Cached", "Alternative"}},
		"older values allowed":    {maxAge: 5 * time.Second, want: []tuple.Source{"Live", "Cached", "Missing"}, overLimit: true},
	} {
		t.Run(name, func(t *testing.T) {
			config := lanFleet(4)
			config.Loop.Compensation, config.Hosts[2].Alternatives = control.Compensation{MaxAge: test.maxAge}, test.alternatives
			c := start(t, config)
			c.After(2*time.Second, func() { c.Crash(2) })
			var got []tuple.Source
			overLimit := false
			c.during(15*time.Second, func(tuple Tuple) {
				m := member(tuple, 2)
				if len(got) == 0 || got[len(got)-1] != m.Source {
					got = append(got, m.Source)
				}
				overLimit = overLimit || !tuple.WithinLimit
				if !tuple.WithinLimit && test.maxAge == 0 {
					t.Fatalf("%s", tuple.AppendJSON(nil))
				}
				if tuple.Complete != (m.Source == "Live") || m.Source == "Alternative" && m.From != MemberName(0, 0) {
					t.Fatalf("%s", tuple.AppendJSON(nil))
				}
			})
			if len(got) != len(test.want) || got[1] != test.want[1] || got[2] != test.want[2] || overLimit != test.overLimit || len(c.Changes()) > 0 {
				t.Errorf("sources %v, over the limit %t, changes %v", got, overLimit, c.Changes())
			}
		})
	}
}

func TestAnOldCacheAloneIsNoTuple(t *testing.T) {
	t.Parallel()
	config := lanFleet(1)
	config.Loop.Compensation.Disabled = false
	c := start(t, config)
	c.run(10)
	c.Crash(0)
	c.during(5*time.Second, nil)
	if tuple := c.next(); tuple.Substitutes > 0 || tuple.Bounded || tuple.WithinLimit {
		t.Errorf("%s", tuple.AppendJSON(nil))
	}
}

func TestOverflowedValuesAreJoinedByTheFallback(t *testing.T) {
	t.Parallel()
	run := func(bufferSize int, cutOff bool) Summary {
		config := PaperFleet(1, 20, 5*time.Second)
		config.Loop.Sampling.Strategy, config.Hosts[15].BufferSize = control.Periodic, bufferSize
		c := start(t, config)
		if cutOff {
			c.Block(15, FirstPod, time.Hour)
		}
		c.run(50)
		c.wantLive(10*time.Second, 20)
		return c.run(50)
	}
	// The 16th member wants a value 600 ms old, and its buffer holds 80 ms.
	if ample, tiny := run(0, false), run(4, false); tiny.TrueSpread.Max > ample.TrueSpread.Max+20*time.Millisecond {
		t.Errorf("the true spread is %s with a tiny buffer, and %s with an ample one", tiny.TrueSpread.Max, ample.TrueSpread.Max)
	}
	if alone := run(4, true); alone.TrueSpread.P50 < 400*time.Millisecond {
		t.Errorf("with no fallback the oldest local value should serve, but the spread is %s", alone.TrueSpread.P50)
	}
}

func TestALostLoopStopsCostingReads(t *testing.T) {
	t.Parallel()
	for _, strategy := range []control.Strategy{control.Periodic, control.Scheduled} {
		config := lanFleet(3)
		config.Loop.Sampling.Strategy = strategy
		c := start(t, config)
		c.run(20)
		c.Freeze(FirstPod, 10*time.Minute)
		var early, late int
		c.After(2*time.Minute, func() { early = c.Reads() })
		c.After(9*time.Minute, func() { late = c.Reads() })
		c.wantLive(11*time.Minute, 3)
		if early == 0 || late != early {
			t.Errorf("%s: %d reads while the loop node was away", strategy, late-early)
		}
	}
}

func TestADeadHostIsNeverReportedAsABrokenHop(t *testing.T) {
	t.Parallel()
	c := start(t, lanFleet(6))
	c.After(3*time.Second, func() { c.Crash(3) })
	c.After(13*time.Second, func() { c.Restart(3) })
	for at := range 2000 {
		c.After(time.Duration(at)*10*time.Millisecond, func() {
			if faults := c.faults(control.HopBroken); len(faults) > 0 {
				t.Fatalf("at %s: %v", c.Now(), faults)
			}
		})
	}
	c.wantLive(20*time.Second, 5)
}
