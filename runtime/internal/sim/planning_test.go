package sim

import (
	"flag"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
)

var steadyTuples = flag.Int("sim.steady", 0, "if set, the steadiness test runs this many tuples of 200 members for each limit")

func (c *checked) setLimit(limit time.Duration) {
	c.Edit(func(config *control.LoopConfig) { config.Sampling.Limit = limit })
}

func TestSplitThenMerge(t *testing.T) {
	t.Parallel()
	c := start(t, PaperFleet(1, 200, 12*time.Second))
	for _, step := range []struct {
		limit    time.Duration
		segments int
	}{{12 * time.Second, 1}, {7 * time.Second, 2}, {12 * time.Second, 1}} {
		c.setLimit(step.limit)
		c.wantLive(100*time.Second, 200)
		if sum := c.run(250); sum.Segments != step.segments || sum.WithinLimit < 0.99 {
			t.Fatalf("with a limit of %s: %+v\n%v", step.limit, sum, c.Changes())
		}
	}
	if changes := c.Changes(); len(changes) != 2 {
		t.Errorf("want one split and one merge, got %v", changes)
	}
}

func TestOneSplitGoesStraightToWhatIsNeeded(t *testing.T) {
	t.Parallel()
	config := PaperFleet(1, 200, 1500*time.Millisecond)
	config.Loop.MaxSegmentsPerPod = 3
	c := start(t, config)
	c.wantLive(time.Minute, 200)
	sum := c.run(300)
	if len(c.Changes()) != 1 || sum.WithinLimit < 0.99 || sum.Segments > 11 {
		t.Fatalf("%+v\n%v", sum, c.Changes())
	}
	// Segments of nested pods take the link to them twice more, and no more than that.
	trips := c.Report().RoundTrips
	if direct, nested := slices.Max(trips[:3]), slices.Max(trips[3:]); nested > direct+3*LTE.Hop {
		t.Errorf("round trips: %v", trips)
	}
}

func TestASteadyNetworkKeepsItsPlan(t *testing.T) {
	t.Parallel()
	hosts, tuples := 20, scaled(2000)
	if *steadyTuples > 0 {
		hosts, tuples = 200, *steadyTuples
	}
	roundTrip := time.Duration(hosts+1) * LTE.Hop
	// The limits straddle where one segment stops being enough, and where two do.
	for i, share := range some(0.45, 0.56, 0.6, 0.64, 0.7, 0.8, 1, 1.04, 1.07, 1.1, 1.13, 1.2, 1.27, 1.33, 1.4, 1.5) {
		c := start(t, PaperFleet(uint64(i), hosts, time.Duration(share*float64(roundTrip))))
		c.run(500)
		sum := c.run(tuples)
		if sum.Splits+sum.Merges > 0 || sum.WithinLimit < 0.99 {
			t.Errorf("a limit of %.2f round trips: %+v\n%v", share, sum, c.Changes())
		}
		t.Logf("a limit of %.2f round trips: %d segments, %.2f%% within", share, sum.Segments, 100*sum.WithinLimit)
	}
}

func TestHeavyTailsDoNotMakeThePlanFlap(t *testing.T) {
	t.Parallel()
	for seed, limit := range some(100*time.Millisecond, 150*time.Millisecond, 250*time.Millisecond, 400*time.Millisecond) {
		config := PaperFleet(uint64(seed), 30, limit)
		config.Network = WiFi
		c := start(t, config)
		c.run(1000)
		if sum := c.run(scaled(3000)); sum.Splits+sum.Merges > 0 || len(c.Changes()) > 4 {
			t.Errorf("a limit of %s: %+v\n%v", limit, sum, c.Changes())
		}
	}
}

func TestThePlanFollowsTheNetwork(t *testing.T) {
	t.Parallel()
	config := PaperFleet(1, 40, time.Second)
	config.Network = WiFi
	c := start(t, config)
	for _, step := range []struct {
		network     Network
		least, most int
	}{{WiFi, 1, 1}, {LTE, 2, 5}, {WiFi, 1, 1}} {
		c.SetNetwork(step.network)
		c.run(500)
		if sum := c.run(300); sum.Segments < step.least || sum.Segments > step.most || sum.WithinLimit < 0.99 {
			t.Fatalf("on %+v: %+v\n%v", step.network, sum, c.Changes())
		}
	}
}

func TestMaxLatencySplits(t *testing.T) {
	t.Parallel()
	config := PaperFleet(1, 100, time.Minute)
	config.Loop.MaxLatency = 1500 * time.Millisecond
	c := start(t, config)
	c.run(50)
	if sum := c.run(300); sum.Latency.Max > config.Loop.MaxLatency || sum.Segments < 3 || sum.Segments > 4 {
		t.Errorf("%+v\n%v", sum, c.Changes())
	}
}

func TestAStragglerIsIsolated(t *testing.T) {
	t.Parallel()
	config := lanFleet(30)
	config.Loop.Sampling.Limit, config.Network = 250*time.Millisecond, Network{Hop: 5 * time.Millisecond, Jitter: time.Millisecond}
	config.Hosts[12].LinkDelay = 90 * time.Millisecond
	c := start(t, config)
	c.run(600)
	sum := c.run(300)
	for _, segment := range c.manager.desired.Segments() {
		if segment.First <= 12 && 12 < segment.End && segment.End-segment.First > 8 || sum.WithinLimit < 0.99 || sum.Segments > 4 {
			t.Fatalf("segments %v: %+v\n%v", c.manager.desired.Segments(), sum, c.Changes())
		}
	}
}

func TestAnImpossibleLimitIsExplained(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		spoil          func(*Config)
		reason, names  string
		mustNotBeSplit bool
	}{
		"slow read": {func(c *Config) { c.Hosts[3].ReadTime = 750 * time.Millisecond }, "SlowRead", MemberName(3, 0), true},
		"slow reads on Wi-Fi": {func(c *Config) {
			for i := range c.Hosts {
				c.Network, c.Hosts[i].ReadTime = WiFi, 750*time.Millisecond
			}
		}, "SlowRead", "a read of member", true},
		"cached driver": {func(c *Config) { c.Hosts[4].Staleness = 2 * time.Second }, "SlowRead", MemberName(4, 0), true},
		"long interval": {func(c *Config) {
			c.Hosts[5].Strategy, c.Loop.Sampling.Interval = control.Periodic, 3300*time.Millisecond
		}, "LongReadInterval", MemberName(5, 0), true},
		"straggler":    {func(c *Config) { c.Hosts[6].LinkDelay = 400 * time.Millisecond }, "SlowHop", HostName(6), false},
		"few segments": {func(c *Config) { c.Network.Hop, c.Loop.MaxSegments = 150*time.Millisecond, 2 }, "TooFewSegments", "2 segments", false},
	} {
		t.Run(name, func(t *testing.T) {
			config := lanFleet(10)
			config.Loop.Sampling.Period = time.Second
			test.spoil(&config)
			c := start(t, config)
			c.run(400)
			before, why := c.run(100), c.Report().Infeasible
			if why == nil || why.Reason != test.reason || !strings.Contains(why.Message, test.names) || before.WithinLimit > 0.5 {
				t.Fatalf("got %+v, with %+v\n%v", why, before, c.Changes())
			}
			if test.mustNotBeSplit && len(c.Changes()) > 0 {
				t.Errorf("splitting cannot help, but: %v", c.Changes())
			}
			c.setLimit(why.LeastLimit)
			c.run(100)
			if after := c.run(200); after.WithinLimit < 0.98 || c.Report().Infeasible != nil || why.LeastLimit > before.Cg.Max*3/2 {
				t.Errorf("with the least limit, %s: %+v\n%+v", why.LeastLimit, after, c.Report().Infeasible)
			}
		})
	}
}
