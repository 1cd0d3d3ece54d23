package main

import (
	"fmt"
	"io"
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/runtime/internal/sim"
)

const seeds = 5

// checker prints each figure beside its target as soon as it is known.
type checker struct {
	w               io.Writer
	scale           float64
	misses, unsound int
}

// checkTargets runs a share of the full number of tuples. Every loop is held to
// one segment, so that no split makes a target easier.
func checkTargets(w io.Writer, scale float64) error {
	if !(scale >= 0.001 && scale <= 10) {
		return fmt.Errorf("-scale must be from 0.001 to 10, not %g", scale)
	}
	c := &checker{w: w, scale: scale}
	for _, strategy := range []control.Strategy{control.Scheduled, control.Periodic} {
		c.normalHops(strategy)
		c.heavyTail(strategy)
	}
	c.looseLimit()
	c.wrongClocks()
	saved := saving(readsPerValue(slowPeriod, c.scaled(1000)))
	c.check("Period of 5 s: reads that Scheduled saves", percent(saved), "over 99%", saved > 0.99)
	c.check("Unsound tuples", fmt.Sprint(c.unsound), "0", c.unsound == 0)
	if c.misses > 0 {
		return fmt.Errorf("targets missed: %d", c.misses)
	}
	return nil
}

func (c *checker) normalHops(strategy control.Strategy) {
	s := c.pooled(20_000, func(seed uint64) sim.Config { return oneRing(seed, members, usualLimit, strategy) })
	name, half := string(strategy)+", 12 s: ", ratio(s.ReadDeviation.P50, s.Ce.P50)
	c.check(fmt.Sprintf("%swithin, of %d", name, s.Tuples), percent(s.WithinLimit), "at least 99.85%", s.WithinLimit >= 0.9985)
	c.check(name+"median C_e", brief(s.Ce.P50), "at most 4.3 s", s.Ce.P50 <= 4300*time.Millisecond)
	c.check(name+"median Δ_t over C_e", fmt.Sprintf("%.3f", half), "0.45 to 0.55", half >= 0.45 && half <= 0.55)
}

func (c *checker) heavyTail(strategy control.Strategy) {
	s := c.pooled(20_000, func(seed uint64) sim.Config {
		config := oneRing(seed, 20, 1800*time.Millisecond, strategy)
		config.Network = sim.Network{Hop: 38 * time.Millisecond, Jitter: 30 * time.Millisecond, HeavyTail: true}
		return config
	})
	name := string(strategy) + ", log-normal: "
	c.check(fmt.Sprintf("%swithin, of %d", name, s.Tuples), percent(s.WithinLimit), "at least 99.7%", s.WithinLimit >= 0.997)
	c.check(name+"median Δ_t", brief(s.ReadDeviation.P50), "at most 400 ms", s.ReadDeviation.P50 <= 400*time.Millisecond)
}

func (c *checker) looseLimit() {
	s := c.pooled(1000, func(seed uint64) sim.Config { return oneRing(seed, members, 20*time.Second, control.Scheduled) })
	c.check("Scheduled, 20 s: median C_e", brief(s.Ce.P50), "under 1 ms", s.Ce.P50 < time.Millisecond)
}

// wrongClocks compares with whichever time base does better on correct clocks.
func (c *checker) wrongClocks() {
	spread := func(base control.TimeBase, offset time.Duration) time.Duration {
		return c.pooled(1000, func(seed uint64) sim.Config {
			config := oneRing(seed, members, usualLimit, control.Scheduled)
			config.Loop.Sampling.TimeBase = base
			config.SkewClocks(offset, 0)
			return config
		}).TrueSpread.P50
	}
	factor := ratio(spread(control.HopLatency, time.Hour), min(spread(control.HopLatency, 0), spread(control.SensorClock, 0)))
	c.check("HopLatency, offsets of 1 h: true spread", fmt.Sprintf("%.3f times", factor), "at most 1.25 times that with correct clocks", factor <= 1.25)
}

// pooled sums up the tuples of all seeds together.
func (c *checker) pooled(tuples int, config func(seed uint64) sim.Config) sim.Summary {
	s := joined(inParallel(seeds, func(i int) sim.Trace { return settled(config(uint64(i+1)), warmup, c.scaled(tuples)) })...).Summary()
	c.unsound += s.Unsound
	return s
}

func (c *checker) scaled(tuples int) int { return max(int(float64(tuples)*c.scale), 20) }

func (c *checker) check(name, figure, target string, met bool) {
	verdict := "ok"
	if !met {
		verdict = "MISS"
		c.misses++
	}
	fmt.Fprintf(c.w, "%-4s  %-44s %-12s %s\n", verdict, name, figure, target)
}
