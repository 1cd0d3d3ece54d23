package steering

import (
	"math"
	"time"

	"github.com/sense-operator/sense/runtime/internal/loopcore/steering/planner"
	"github.com/sense-operator/sense/runtime/internal/loopcore/topology"
	"github.com/sense-operator/sense/runtime/internal/trend"
)

// unknownCost is what a stop is allowed until it has been measured.
const unknownCost = 100 * time.Millisecond

// fleet is what has been measured of the stops of one topology.
type fleet struct {
	topology *topology.Topology
	stops    []*stop
}

type stop struct {
	cost trend.Level
	// jitter is the mean deviation of its acknowledgement times.
	held, jitter                time.Duration
	pace                        readPace
	wallOffset, wallUncertainty time.Duration
}

// Figures are the measurements of one stop.
type Figures struct {
	// Cost is the time from a request's arrival there to its arrival at the next stop.
	// Held is the part of it that was spent waiting for reads, the last time.
	Cost, Held time.Duration
	// WallOffset is how far its wall clock is ahead of the first pod's, give or take
	// WallUncertainty, which is 0 only before the first visit.
	WallOffset, WallUncertainty time.Duration
}

// readPace is what the reads of some stops add to C_g, however short the ring.
type readPace struct {
	width, interval time.Duration
	onArrival       bool
	slowest         topology.Position
}

func (p readPace) fixed() time.Duration { return p.width + p.interval }

// survey is what is known of some stops together.
type survey struct {
	pace          readPace
	costs, widths time.Duration
	unknown       bool
}

func (sum *survey) add(s *stop, at int) {
	if s.pace.fixed() > sum.pace.fixed() {
		sum.pace.width, sum.pace.interval = s.pace.width, s.pace.interval
		sum.pace.slowest = topology.Position{Stop: at, Member: s.pace.slowest.Member}
	}
	sum.pace.onArrival = sum.pace.onArrival || s.pace.onArrival
	sum.costs += s.cost.Or(unknownCost)
	sum.widths += s.pace.width
	sum.unknown = sum.unknown || s.cost.Count() == 0
}

func (f *fleet) next(t *topology.Topology) *fleet {
	return &fleet{t, topology.CarryStops(f.stops, f.topology, t)}
}

func (f *fleet) survey(over topology.Route) (sum survey) {
	for at := over.First; at < over.End; at++ {
		sum.add(f.stops[at], at)
	}
	return sum
}

// deviation estimates the standard deviation of a route's round trip from the
// jitter of its hops, which is known long before the round trips show it.
func (f *fleet) deviation(r *route) time.Duration {
	var variance float64
	for _, s := range f.stops[r.First:r.End] {
		// A mean deviation is 0.8 standard ones, and this one covers both ways.
		oneWay := float64(s.jitter) / 0.8 / math.Sqrt2
		variance += oneWay * oneWay
	}
	// The first hops include handshakes, which say nothing of later ones.
	return min(time.Duration(math.Sqrt(variance)), r.roundTrip()/16)
}

// plannerStops gives the planner each stop's measured cost. A dead stop keeps
// the cost that it had, so that its return does not undo the plan.
func (f *fleet) plannerStops() []planner.Stop {
	places := f.topology.Config.Stops
	stops := make([]planner.Stop, len(places))
	for i, s := range f.stops {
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
