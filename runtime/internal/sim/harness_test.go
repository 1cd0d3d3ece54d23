package sim

import (
	"testing"
	"time"

	"github.com/sense-operator/sense/internal/control"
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
