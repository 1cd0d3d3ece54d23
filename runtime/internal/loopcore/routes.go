package loopcore

import (
	"time"

	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

const (
	// maxRouteStops bounds the frames of a segment that may not be split.
	maxRouteStops = 1000
	// surveyStops bounds routes until the first plan is settled, so that a
	// loop of thousands is measured in seconds and not in one long round trip.
	surveyStops = 256
)

// route is stops that requests visit in one leg: a segment or, where a member
// is dead or a hop broken, part of one. That is the paper's implicit split.
type route struct {
	first, end int
	segment    int
	// via indexes the pod that drives it.
	via  int
	pace readPace
	// guess is its round trip by the costs of its stops, or 0 if some are unknown.
	guess time.Duration
	// costs and widths are sums over its stops, from which time-outs follow.
	costs, widths time.Duration
	*tuning
}

type routeKey struct {
	first, last wire.StopID
	stops, via  int
}

// refreshRoutes cuts the segments around whatever is known to be down.
func (c *Core) refreshRoutes(now clock.Raw) {
	if !c.reroute {
		return
	}
	t := c.topology
	longest := maxRouteStops
	if !c.decider.surveyed {
		longest = surveyStops
	}
	c.routes, c.reroute = nil, false
	for i, segment := range t.segments {
		via := t.config.Driver(segment)
		if via != 0 && t.pods[via].link.Down() {
			via = 0
		}
		var r *route
		for at := segment.First; at < segment.End; at++ {
			if !t.stops[at].usable() {
				r = nil
				continue
			}
			if r == nil {
				r = &route{first: at, segment: i, via: via}
				c.routes = append(c.routes, r)
			}
			if r.end = at + 1; t.stops[at].cutAfter || r.end-r.first == longest {
				r = nil
			}
		}
	}
	c.attachTunings(now)
}

// attachTunings keeps what was learned of each route that has not changed.
func (c *Core) attachTunings(now clock.Raw) {
	t := c.topology
	tunings := make(map[routeKey]*tuning, len(c.routes))
	for _, r := range c.routes {
		r.survey(t)
		key := routeKey{t.stops[r.first].id, t.stops[r.end-1].id, r.end - r.first, r.via}
		if r.tuning = c.tunings[key]; r.tuning == nil {
			// Its members' reads are planned for their old places for a while yet.
			r.tuning = &tuning{share: wire.WholeShare / 2, settled: now.Add(2 * r.guess)}
		}
		tunings[key] = r.tuning
	}
	c.tunings = tunings
}

// survey sums up what is known of the route's stops.
func (r *route) survey(t *topology) {
	var sum survey
	for i := r.first; i < r.end; i++ {
		sum.add(t.stops[i], i)
	}
	r.adopt(t, &sum)
}

func (r *route) adopt(t *topology, sum *survey) {
	r.pace, r.costs, r.widths, r.guess = sum.pace, sum.costs, sum.widths, 0
	if !sum.unknown {
		r.guess = sum.costs + t.stops[r.first].link.RoundTrip()/2
	}
}

// survey is what is known of some stops together.
type survey struct {
	pace          readPace
	costs, widths time.Duration
	unknown       bool
}

func (sum *survey) add(s *stop, at int) {
	if s.pace.fixed() > sum.pace.fixed() {
		sum.pace.width, sum.pace.interval, sum.pace.slowest = s.pace.width, s.pace.interval, position{at, s.pace.slowest.member}
	}
	sum.pace.onArrival = sum.pace.onArrival || s.pace.onArrival
	sum.costs += s.cost.Or(unknownCost)
	sum.widths += s.pace.width
	sum.unknown = sum.unknown || s.cost.Count() == 0
}

// roundTrip returns the route's Δ, or 0 while nothing is known of it.
func (r *route) roundTrip() time.Duration { return r.measured.Or(r.guess) }
