package loopcore

import (
	"slices"
	"time"

	"github.com/sense-operator/sense/internal/control"
	"github.com/sense-operator/sense/internal/inspect"
)

// Inspection is a copy of what a Core knows. It shares nothing that changes, so
// the work of making a Status from it need not hold up the loop.
type Inspection struct {
	run        string
	config     *control.LoopConfig
	segments   []control.Segment
	roundTrips []time.Duration
	// stops is parallel to config.Stops, and podDown to config.LoopNodes.
	stops      []stopFacts
	podDown    []bool
	window     window
	faults     []control.Fault
	infeasible *control.Infeasible
}

type stopFacts struct {
	state                                   inspect.State
	cost, held, wallOffset, wallUncertainty time.Duration
}

// Inspect copies what the core knows.
func (c *Core) Inspect() Inspection {
	t := c.topology
	in := Inspection{
		run: c.run, config: t.config, segments: t.segments, roundTrips: c.segmentRoundTrips(),
		stops: make([]stopFacts, len(t.stops)), window: window{recent: slices.Clone(c.window.recent)}, infeasible: c.decider.infeasible,
	}
	if !t.config.Suspend {
		in.faults = append(c.faults(), c.queryWatch.faults(t.config)...)
	}
	for i, s := range t.stops {
		in.stops[i] = stopFacts{c.stateOf(i), s.cost.Mean(), s.held, s.wallOffset, s.wallUncertainty}
	}
	for _, p := range t.pods {
		in.podDown = append(in.podDown, p.link.Down())
	}
	return in
}

func (c *Core) stateOf(at int) inspect.State {
	stops := c.topology.stops
	switch s := stops[at]; {
	case !s.usable():
		return inspect.Unreachable
	case s.rate.suspect && !c.withdrawn:
		return inspect.ClockDrift
	case s.cutAfter && at+1 < len(stops) && stops[at+1].usable():
		return inspect.HopBroken
	case s.wallUncertainty == 0:
		return inspect.Starting
	}
	return inspect.Live
}

// ChangeTo returns the split or merge that the configuration would enact, if any.
func (c *Core) ChangeTo(config *control.LoopConfig) (inspect.Change, bool) {
	d := c.decider.decision
	if d == nil || config.Plan.Generation == c.topology.config.Plan.Generation || !slices.Equal(d.Cuts, config.Plan.Cuts) {
		return inspect.Change{}, false
	}
	return inspect.Change{Kind: d.Kind, Segments: len(config.Segments()), Message: d.Message}, true
}

// Status leaves the uptime, the changes and the history to the caller.
func (in *Inspection) Status() *inspect.Status {
	config, sampling := in.config, in.config.Sampling
	status := &inspect.Status{
		Loop: config.Loop, Run: in.run,
		Limits: inspect.Limits{
			CgSeconds: inspect.Seconds(sampling.Limit), LatencySeconds: inspect.Seconds(config.MaxLatency),
			Segments: config.MaxSegments, ClockDriftPPM: sampling.DriftPPM,
		},
		Sampling: inspect.Sampling{
			PeriodSeconds: inspect.Seconds(sampling.Period), Strategy: sampling.Strategy, TimeBase: sampling.TimeBase, Suspended: config.Suspend,
		},
		Segments: make([]inspect.Segment, len(in.segments)), Faults: make([]inspect.Fault, len(in.faults)),
	}
	if w := in.window.summary(); w != nil {
		status.Window = &inspect.Window{Requests: w.Requests, Tuples: w.Tuples, Bounded: w.Bounded, WithinLimit: w.WithinLimit}
		if out := status.Window; w.Bounded > 0 {
			out.GreatestCgSeconds, out.MedianCgSeconds = new(inspect.Seconds(w.GreatestCg)), new(inspect.Seconds(w.MedianCg))
			out.MedianCeSeconds, out.MedianRoundTripSeconds = new(inspect.Seconds(w.MedianCe)), new(inspect.Seconds(w.MedianRoundTrip))
		}
	}
	for i := range in.segments {
		status.Segments[i] = in.segment(i)
	}
	for i, f := range in.faults {
		status.Faults[i] = inspect.Fault{Reason: f.Kind, Members: f.Members, Message: f.Message}
	}
	if why := in.infeasible; why != nil {
		status.Infeasible = &inspect.Infeasible{Reason: why.Reason, Message: why.Message, LeastLimitSeconds: inspect.Seconds(why.LeastLimit)}
	}
	return status
}

func (in *Inspection) segment(i int) inspect.Segment {
	driver := in.config.Driver(in.segments[i])
	if in.podDown[driver] {
		driver = 0
	}
	segment := inspect.Segment{Pod: in.config.LoopNodes[driver].Name.Base(), RoundTripSeconds: secondsIfKnown(in.roundTrips[i])}
	for at := in.segments[i].First; at < in.segments[i].End; at++ {
		facts, place := in.stops[at], in.config.Stops[at]
		stop := inspect.Stop{Host: place.Host, State: facts.state, HopSeconds: secondsIfKnown(facts.cost), WaitSeconds: inspect.Seconds(facts.held)}
		for _, m := range place.Members {
			if stop.Members = append(stop.Members, m.Name); m.Standby {
				stop.Standby = append(stop.Standby, m.Name)
			}
		}
		if facts.wallUncertainty > 0 {
			stop.Clock = &inspect.Clock{OffsetSeconds: inspect.Seconds(facts.wallOffset), UncertaintySeconds: inspect.Seconds(facts.wallUncertainty)}
		}
		segment.Stops = append(segment.Stops, stop)
	}
	return segment
}

func secondsIfKnown(d time.Duration) *float64 {
	if d <= 0 {
		return nil
	}
	return new(inspect.Seconds(d))
}

// Limit returns the C_gmax that the outcome was judged by.
func (o *Outcome) Limit() time.Duration { return o.config.Sampling.Limit }
