package sim

import (
	"flag"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/sense-operator/sense/internal/control"
)

var (
	soundTuples = flag.Int("sim.tuples", 20_000, "tuples in each of the random soundness tests")
	faultRuns   = flag.Int("sim.runs", 150, "seeded runs in each of the random fault tests")
	firstSeed   = flag.Uint64("sim.seed", 1, "the first seed of the random tests")
)

// scaled is a test's size, or a tenth of it with -short, as under an emulator.
func scaled(size int) int {
	if testing.Short() {
		return (size + 9) / 10
	}
	return size
}

// some is all of a test's variants, or the last tenth of them with -short.
func some[T any](variants ...T) []T { return variants[len(variants)-scaled(len(variants)):] }

// checked is a simulation whose every line is judged.
type checked struct {
	*Sim
	t     *testing.T
	judge *judge
}

func start(t *testing.T, config Config) *checked {
	t.Helper()
	return &checked{Sim: New(config), t: t, judge: newJudge()}
}

func (c *checked) next() Tuple {
	tuple := c.Next()
	if _, err := c.judge.check(tuple); err != nil {
		c.t.Helper()
		c.t.Fatalf("seed %d: %v: %.3000s", c.config.Seed, err, tuple.AppendJSON(nil))
	}
	return tuple
}

func (c *checked) run(requests int) Summary {
	c.t.Helper()
	return c.record(requests, c.next).Summary()
}

// during calls each for the tuples that end in the next stretch of true time.
func (c *checked) during(d time.Duration, each func(Tuple)) {
	c.t.Helper()
	for end := c.Now() + d; c.Now() < end; {
		if tuple := c.next(); each != nil {
			each(tuple)
		}
	}
}

// wantLive fails unless every tuple of the next stretch has that many live values.
func (c *checked) wantLive(d time.Duration, least int) {
	c.t.Helper()
	c.during(d, func(tuple Tuple) {
		if tuple.Live < least {
			c.t.Fatalf("seed %d: %d live values at %s, want %d: %.2000s\n%+v",
				c.config.Seed, tuple.Live, c.Now(), least, tuple.AppendJSON(nil), c.Report().Faults)
		}
	})
}

func (c *checked) members() (count int) {
	for _, h := range c.config.Hosts {
		count += max(h.Sensors, 1)
	}
	return count
}

func (c *checked) faults(kind control.FaultKind) (found []control.Fault) {
	for _, fault := range c.Report().Faults {
		if fault.Kind == kind {
			found = append(found, fault)
		}
	}
	return found
}

// lanFleet is a small loop on a fast network, with nothing to stand in for a value.
func lanFleet(hosts int) Config {
	config := PaperFleet(1, hosts, 500*time.Millisecond)
	config.Network, config.Loop.Sampling.Period, config.Loop.Sampling.TimeBase = LAN, 100*time.Millisecond, control.HopLatency
	config.Loop.Compensation.Disabled = true
	config.SkewClocks(time.Hour, PiCrystal)
	return config
}

type dice struct{ *rand.Rand }

func pick[T any](d dice, from ...T) T { return from[d.IntN(len(from))] }

func (d dice) upTo(most time.Duration) time.Duration { return time.Duration(d.Int64N(int64(most) + 1)) }

// randomFleet draws everything that the guarantee must not depend on. Counters
// are often at the very edge of the allowance.
func randomFleet(seed uint64, bases ...control.TimeBase) (Config, dice) {
	d := dice{rand.New(rand.NewPCG(seed, 2))}
	const ms = time.Millisecond
	config := PaperFleet(seed, 1+d.IntN(pick(d, 4, 12, 40)), pick(d, 5*ms, 50*ms, 400*ms, 3*time.Second, time.Minute))
	config.Network = pick(d, LAN, WiFi, LTE, Network{Hop: 20 * ms, Jitter: 15 * ms, HeavyTail: true}, Network{Hop: 10 * time.Microsecond})
	config.Network.OneSided, config.Disorder, config.Fallbacks = d.IntN(3) == 0, d.IntN(2) == 0, pick(d, 0, 0, 1, 2)

	loop := &config.Loop
	loop.MaxSegments, loop.MaxSegmentsPerPod = pick(d, 1, 3, 16), pick(d, 1, 2, 32)
	loop.Compensation = control.Compensation{Disabled: d.IntN(4) == 0, MaxAge: pick(d, 0, time.Hour)}
	loop.Sampling.Period, loop.Sampling.Interval = pick(d, 100*ms, 250*ms, time.Second), pick(d, 20*ms, 70*ms, 400*ms)
	loop.Sampling.Strategy = pick(d, control.AdHoc, control.Periodic, control.Scheduled, control.Scheduled)
	loop.Sampling.ExtraReads, loop.Sampling.ExtraSpacing = pick(d, 0, 0, 2), 5*ms
	loop.Sampling.TimeBase, loop.Sampling.DriftPPM = pick(d, bases...), pick[int64](d, 0, 100, 1000, 1000, 50_000)

	edge := loop.Sampling.DriftPPM * 1000
	clock := func() Clock {
		most := pick(d, 0, 2*time.Second, time.Hour, 56*365*24*time.Hour)
		return Clock{Offset: d.upTo(2*most) - most, DriftPPB: pick(d, -edge, edge, d.Int64N(2*edge+1)-edge)}
	}
	config.LoopNodes = clock()
	for i := range config.Hosts {
		config.Hosts[i] = Host{
			Clock: clock(), Sensors: pick(d, 1, 1, 1, 3), Zone: pick(d, "", "", "east"),
			ReadTime: pick(d, 0, 0, 0, 0, 3*ms, 30*ms, 300*ms), Staleness: pick(d, 0, 0, 0, 0, 0, 0, 100*ms, 2*time.Second),
			Strategy:   pick(d, "", "", "", "", "", "", control.AdHoc, control.Periodic),
			BufferSize: pick(d, 0, 0, 0, 1, 4), LinkDelay: pick(d, 0, 0, 0, 0, 0, 0, 0, 40*ms),
		}
		if other := d.IntN(3 * len(config.Hosts)); other < len(config.Hosts) && other != i {
			config.Hosts[i].Alternatives = []int{other}
		}
	}
	return config, d
}

// forEachTimeBase runs a random test for the paper's time bases, and for Probe.
func forEachTimeBase(t *testing.T, test func(*testing.T, ...control.TimeBase)) {
	t.Helper()
	t.Run("RoundTrip", func(t *testing.T) { t.Parallel(); test(t, control.SensorClock, control.HopLatency) })
	t.Run("Probe", func(t *testing.T) { t.Parallel(); test(t, control.Probe) })
}
