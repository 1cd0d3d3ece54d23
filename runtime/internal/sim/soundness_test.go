package sim

import (
	"reflect"
	"testing"
	"time"

	"github.com/sense-operator/sense/internal/control"
)

func TestNoTupleIsUnsound(t *testing.T) {
	forEachTimeBase(t, func(t *testing.T, bases ...control.TimeBase) {
		const perFleet = 200
		fleets := scaled(*soundTuples / perFleet)
		for seed := range uint64(fleets) {
			config, _ := randomFleet(*firstSeed+seed, bases...)
			c := start(t, config)
			for range perFleet {
				if tuple := c.next(); !tuple.Bounded || tuple.Live != c.members() {
					t.Fatalf("seed %d: a healthy fleet gave %.3000s", config.Seed, tuple.AppendJSON(nil))
				}
			}
			if faults := c.faults(control.ClockDrift); len(faults) > 0 {
				t.Fatalf("seed %d: a counter within the allowance was accused: %v", config.Seed, faults)
			}
		}
		t.Logf("%d tuples, none unsound", fleets*perFleet)
	})
}

// The checks above would be worth nothing if the simulation could not fail them.
func TestABrokenAssumptionShowsAsUnsound(t *testing.T) {
	config := lanFleet(3)
	s := New(config)
	s.Run(20)
	s.hosts[1].lie = time.Second
	if sum := s.Run(20).Summary(); sum.Unsound == 0 {
		t.Fatal("a driver that hides a second of staleness went unnoticed")
	}
}

func TestOneSeedGivesOneTrace(t *testing.T) {
	trace := func(seed uint64) Trace {
		config, d := randomFleet(seed, control.SensorClock, control.HopLatency, control.Probe)
		s := New(config)
		injectFaults(s, d, 20*time.Second)
		return s.Run(100)
	}
	for seed := range uint64(scaled(10)) {
		if !reflect.DeepEqual(trace(seed), trace(seed)) {
			t.Errorf("seed %d gave two traces", seed)
		}
	}
	if reflect.DeepEqual(trace(1), trace(2)) {
		t.Error("two seeds gave one trace")
	}
}

func TestRandomFaults(t *testing.T) {
	forEachTimeBase(t, func(t *testing.T, bases ...control.TimeBase) {
		const stormy, calming = 20 * time.Second, 15 * time.Second
		tuples := 0
		for seed := range uint64(scaled(*faultRuns)) {
			config, d := randomFleet(*firstSeed+seed, bases...)
			c := start(t, config)
			injectFaults(c.Sim, d, stormy)
			// By request time, since a request from the storm may end long after it.
			for asked := time.Duration(0); asked < stormy+calming; {
				tuple := c.next()
				asked = tuple.Ended - tuple.Latency
			}
			for range 10 {
				if tuple := c.next(); tuple.Live != c.members() || !tuple.Bounded {
					t.Fatalf("seed %d: not whole at %s: %.3000s\n%+v", config.Seed, c.Now(), tuple.AppendJSON(nil), c.Report().Faults)
				}
			}
			// A split that is rolling out just now may name a pod that has yet to hear of it.
			for calm := c.Now() + 3*rolloutTime; len(c.Report().Faults) > 0; c.next() {
				if c.Now() > calm {
					t.Fatalf("seed %d: faults outlasted the storm: %+v", config.Seed, c.Report().Faults)
				}
			}
			tuples += int(c.Counters().Requests)
		}
		t.Logf("%d runs, %d tuples, none unsound, repeated or missing", scaled(*faultRuns), tuples)
	})
}

// injectFaults schedules faults of every kind, which all end within the window.
func injectFaults(s *Sim, d dice, window time.Duration) {
	hosts := len(s.hosts)
	anyNode := func() Node { return pick(d, Node(d.IntN(hosts)), Node(d.IntN(hosts)), FirstPod, NestedPod) }
	for range 1 + d.IntN(12) {
		begin := d.upTo(window - time.Second)
		lasts, host, a, b := d.upTo(min(window-begin, 8*time.Second)), d.IntN(hosts), anyNode(), anyNode()
		s.After(begin, pick(d,
			func() { s.Crash(host); s.After(lasts, func() { s.Restart(host) }) },
			func() { s.Freeze(a, lasts) },
			func() { s.Suspend(a, lasts) },
			func() { s.Block(a, b, lasts) },
			func() { s.Block(Node(host), Node(min(host+1, hosts-1)), lasts) },
			func() {
				s.Disturb(0.1*d.Float64(), 0.1*d.Float64(), 4*time.Second)
				s.After(lasts, func() { s.Disturb(0, 0, 0) })
			},
			func() { s.StepWall(a, d.upTo(48*time.Hour)-24*time.Hour) },
			func() { s.BreakSensors(host, true); s.After(lasts, func() { s.BreakSensors(host, false) }) },
			func() { s.HangSensors(host, true); s.After(lasts, func() { s.HangSensors(host, false) }) },
			func() { s.Edit(func(c *control.LoopConfig) { c.Plan = randomPlan(c, d) }) },
			func() {
				s.Edit(func(c *control.LoopConfig) { c.Sampling.Limit = time.Millisecond + d.upTo(5*time.Second) })
			},
			func() {
				s.Edit(func(c *control.LoopConfig) {
					c.Sampling.Strategy = pick(d, control.AdHoc, control.Periodic, control.Scheduled)
				})
			},
		))
	}
}

func randomPlan(c *control.LoopConfig, d dice) control.Plan {
	plan := control.Plan{Generation: c.Plan.Generation + 1}
	for _, stop := range c.Stops {
		if d.IntN(4) == 0 {
			plan.Cuts = append(plan.Cuts, stop.Key())
		}
	}
	return plan
}
