package main

import (
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/runtime/internal/sim"
)

// The paper's loop, and the limit that lets it stay whole.
const (
	members    = 200
	usualLimit = 12 * time.Second
	// warmup is enough tuples for a plan to pass its trial.
	warmup = 500
)

var strategies = []control.Strategy{control.Scheduled, control.Periodic, control.AdHoc}

// oneRing returns the paper's fleet with a loop that may not split.
func oneRing(seed uint64, hosts int, limit time.Duration, strategy control.Strategy) sim.Config {
	config := sim.PaperFleet(seed, hosts, limit)
	config.Loop.Sampling.Strategy, config.Loop.MaxSegments = strategy, 1
	return config
}

// settled returns the tuples that follow a warm-up.
func settled(config sim.Config, warmup, tuples int) sim.Trace {
	fleet := sim.New(config)
	fleet.Run(warmup)
	return fleet.Run(tuples)
}

// lastHalf sums up the part of a stretch in which the loop has adapted.
func lastHalf(t sim.Trace) sim.Summary {
	return sim.Trace{Tuples: t.Tuples[len(t.Tuples)/2:]}.Summary()
}

func joined(traces ...sim.Trace) (whole sim.Trace) {
	for _, t := range traces {
		whole.Extend(t)
	}
	return whole
}
