package loopcore

import (
	"slices"
	"time"

	"github.com/sense-operator/sense/runtime/internal/planner"
)

// plannerStops gives the planner each stop's measured cost. A dead stop keeps
// the cost that it had, so that its return does not undo the plan.
func (c *Core) plannerStops() []planner.Stop {
	places := c.topology.config.Stops
	stops := make([]planner.Stop, len(places))
	for i, s := range c.topology.stops {
		stops[i].Cost = s.cost.Mean()
		switch {
		case i == 0:
		case places[i].Host == places[i-1].Host:
			stops[i].Bond = planner.SameHost
		case places[i].Zone == places[i-1].Zone:
			stops[i].Bond = planner.SameZone
		}
	}
	return stops
}

// segmentRoundTrips returns what each segment takes, or would take if it were whole.
func (c *Core) segmentRoundTrips() []time.Duration {
	t := c.topology
	trips := make([]time.Duration, len(t.segments))
	for i, r := range c.routes {
		trips[r.segment] += r.roundTrip()
		if i > 0 && c.routes[i-1].segment == r.segment {
			trips[r.segment] -= r.entry.Mean()
		}
	}
	for i, segment := range t.segments {
		for _, s := range t.stops[segment.First:segment.End] {
			if !s.usable() {
				trips[i] += s.cost.Mean()
			}
		}
	}
	return trips
}

func (c *Core) longestSegment() time.Duration { return slices.Max(c.segmentRoundTrips()) }
