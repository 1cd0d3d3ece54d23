package sim

import (
	"testing"
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/internal/testkit/oracle"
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
	s := New(config)
	return &checked{Sim: s, t: t, judge: newJudge(s)}
}

func (c *checked) nextWithLine() (Tuple, *oracle.Line) {
	tuple := c.Next()
	for tuple.Loop > 0 { // A neighbour is there only to disturb.
		tuple = c.Next()
	}
	line, err := c.judge.check(tuple)
	if err != nil {
		c.t.Fatalf("seed %d, at %s: %v: %.3000s", c.config.Seed, c.Now(), err, tuple.AppendJSON(nil))
	}
	return tuple, line
}

func (c *checked) next() Tuple {
	tuple, _ := c.nextWithLine()
	return tuple
}

func (c *checked) nextLine() *oracle.Line {
	_, line := c.nextWithLine()
	return line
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
