// Package status reads the parts of a loop's core, and tells the manager and people what
// they know. It changes none of them.
package status

import (
	"slices"
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/internal/protocol/inspect"
	"github.com/sense-operator/sense/runtime/internal/loopcore/assembly"
	"github.com/sense-operator/sense/runtime/internal/loopcore/recovery"
	"github.com/sense-operator/sense/runtime/internal/loopcore/steering"
	"github.com/sense-operator/sense/runtime/internal/loopcore/topology"
	"github.com/sense-operator/sense/runtime/internal/proof"
)

// View is the parts of a core, all under one topology.
type View struct {
	Run       string
	InFlight  int
	Topology  *topology.Topology
	Premises  *proof.Premises
	Steering  *steering.Steering
	Recovery  *recovery.Machine
	Assembler *assembly.Assembler
	Window    *Window
}

// Report says what has been measured and decided.
func (v View) Report() control.LoopReport {
	config := v.Topology.Config
	return control.LoopReport{
		Run: v.Run, Generation: config.Generation, PlanGeneration: config.Plan.Generation,
		Window: v.Window.summary(), RoundTrips: v.Steering.RoundTrips(),
		Decision: v.Steering.Decision(), Infeasible: v.Steering.Infeasible(), Faults: v.faults(),
	}
}

// Gauges are the present figures of a loop.
type Gauges struct {
	InFlight, Segments, Members, Unreachable int
	Limit, Period                            time.Duration
}

// Gauges returns the present figures.
func (v View) Gauges() Gauges {
	t := v.Topology
	g := Gauges{InFlight: v.InFlight, Segments: len(t.Segments), Limit: t.Config.Sampling.Limit, Period: v.Steering.Period()}
	for i, stop := range t.Config.Stops {
		up := v.Recovery.Stop(i).State == recovery.Up
		for _, m := range stop.Members {
			if m.Standby {
				continue
			}
			if g.Members++; !up {
				g.Unreachable++
			}
		}
	}
	return g
}

// ChangeTo returns the split or merge that a configuration would enact, if any.
func (v View) ChangeTo(config *control.LoopConfig) (inspect.Change, bool) {
	d := v.Steering.Decision()
	if d == nil || config.Plan.Generation == v.Topology.Config.Plan.Generation || !slices.Equal(d.Cuts, config.Plan.Cuts) {
		return inspect.Change{}, false
	}
	return inspect.Change{Kind: d.Kind, Segments: len(config.Segments()), Message: d.Message}, true
}
