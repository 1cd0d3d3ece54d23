package sim

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/internal/testkit/oracle"
)

// The terms for ticks are a microsecond each, and show only where nothing else is
// slack: one host, no delay, and counters at opposite edges whose ticks slide past
// each other.
func TestCountersThatTickAtTheEdgesOfTheAllowance(t *testing.T) {
	t.Parallel()
	for seed := range uint64(scaled(400)) {
		d := dice{rand.New(rand.NewPCG(seed, 3))}
		allowance := pick[int64](d, 1000, 199_999, 499_999)
		rate := pick(d, -allowance, allowance) * 1000
		config := PaperFleet(seed, 1, time.Second)
		config.Network, config.Loop.ValueTimes = Network{Hop: d.upTo(300), OneSided: true}, true
		config.LoopNodes = Clock{DriftPPB: -rate, Tick: pick(d, 0, time.Microsecond, time.Microsecond)}
		config.Hosts[0] = Host{Clock: Clock{DriftPPB: rate, Tick: time.Microsecond}, ReadTime: d.upTo(pick(d, 0, 3*time.Microsecond)), Extreme: true}
		sampling := &config.Loop.Sampling
		sampling.Period, sampling.DriftPPM, sampling.Strategy = 10*ms+d.upTo(ms), allowance, pick(d, control.AdHoc, control.Periodic)
		sampling.TimeBase = pick(d, timeBases...)
		start(t, config).wantLive(time.Second, 1)
	}
}

// A time of holding that is overstated does not show in its own tuple, whose
// earliest takes the pod's counter to be fast. It shows once the value is cached,
// and so lies before the request, where that counter is taken to be slow.
func TestAValueCachedFromAFrameThatWasHeldOnAFastCounter(t *testing.T) {
	t.Parallel()
	config := lanFleet(2)
	config.Network, config.Loop.ValueTimes, config.Loop.MaxSegments = Network{}, true, 1
	config.Loop.Compensation = control.Compensation{MaxAge: time.Hour}
	config.Loop.Sampling.Strategy, config.Loop.Sampling.DriftPPM, config.LoopNodes.DriftPPB = control.AdHoc, 200_000, -200e6
	// A neighbour renews the second sensor's value while a frame waits for the first.
	neighbour := config.Loop
	neighbour.Stops = []control.Stop{{Place: control.Place{Host: HostName(0), Address: "up"}, Members: []control.Member{{Name: MemberName(0, 1)}}}}
	config.Neighbours = []control.LoopConfig{neighbour}
	config.Hosts[0] = Host{Clock: Clock{DriftPPB: 200e6}, Sensors: 2, FirstReadTime: time.Second}
	config.Hosts[1].ReadTime, config.Loop.Sampling.Period = 900*ms, 2*time.Second
	c := start(t, config)
	c.wantLive(10*time.Second, 3)
	c.Crash(0)
	c.during(10*time.Second, nil)
	if m := c.nextLine().Find(MemberName(0, 1)); m.Source != oracle.Cached {
		t.Errorf("%+v", m)
	}
}
