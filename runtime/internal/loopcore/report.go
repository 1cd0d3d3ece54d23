package loopcore

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/sense-operator/sense/internal/control"
)

// Report says what has been measured and decided.
func (c *Core) Report() control.LoopReport {
	config := c.topology.config
	report := control.LoopReport{
		Run: c.run, Generation: config.Generation, PlanGeneration: config.Plan.Generation,
		Window: c.window.summary(), RoundTrips: c.segmentRoundTrips(),
		Decision: c.decider.decision, Infeasible: c.decider.infeasible,
	}
	if !config.Suspend {
		report.Faults = append(c.faults(), c.queryWatch.faults(config)...)
	}
	return report
}

// Decision returns the split or merge that waits to be enacted, or nil.
func (c *Core) Decision() *control.Decision { return c.decider.decision }

// Gauges are the present figures of a Core.
type Gauges struct {
	InFlight, Segments, Members, Unreachable int
	Limit, Period                            time.Duration
}

// Gauges returns the present figures.
func (c *Core) Gauges() Gauges {
	t := c.topology
	g := Gauges{InFlight: len(c.open), Segments: len(t.segments), Limit: t.config.Sampling.Limit}
	if c.pacer.running {
		g.Period = c.pacer.timetable.Period
	}
	for i, s := range t.stops {
		for _, m := range t.config.Stops[i].Members {
			if m.Standby {
				continue
			}
			if g.Members++; !s.usable() {
				g.Unreachable++
			}
		}
	}
	return g
}

func (c *Core) faults() (faults []control.Fault) {
	t := c.topology
	add := func(kind control.FaultKind, members []string, format string, args ...any) {
		faults = append(faults, control.Fault{Kind: kind, Members: members, Message: fmt.Sprintf(format, args...)})
	}
	if c.withdrawn {
		add(control.LoopNodeClockDrift, nil, "most members' counters disagree alike with that of loop node %s, so it is the suspect "+
			"and tuples carry no guarantee; check its host's power supply and cooling, or move it", t.pods[0].name.Base())
	}
	for i, s := range t.stops {
		host := t.config.Stops[i].Host
		switch {
		case s.homeless:
			add(control.MemberUnreachable, t.memberNames(i), "host %s has no running agent", host)
		case s.link.Down() && s.refused:
			add(control.MemberUnreachable, t.memberNames(i), "the agent on %s has not been given this loop", host)
		case s.link.Down():
			add(control.MemberUnreachable, t.memberNames(i), "the agent on %s does not answer; check the host and its network", host)
		case s.rate.suspect && (!c.withdrawn || len(t.stops) == 1):
			add(control.ClockDrift, t.memberNames(i), "the counter on %s runs %s, outside maxClockDriftPPM (%d), so its ages are not trusted; "+
				"check the host's power supply and cooling", host, describeRate(s.rate.ppm), t.config.Sampling.DriftPPM)
		case s.cutAfter && i+1 < len(t.stops) && t.stops[i+1].outlivesDoubt():
			add(control.HopBroken, t.memberNames(i), "the hop from %s to %s is broken, so requests go round it through the loop node",
				host, t.config.Stops[i+1].Host)
		}
		for _, name := range slices.Sorted(maps.Keys(s.missing)) {
			if at, ok := t.members[name]; ok && !t.config.Stops[at.stop].Members[at.member].Standby {
				add(control.ValueMissing, []string{name}, "member %s on %s has no value: %.64s", name, host, s.missing[name])
			}
		}
	}
	for _, p := range t.pods {
		if p.link.Down() {
			add(control.LoopNodeUnreachable, nil, "loop node %s does not answer, so the first pod does its work", p.name.Base())
		} else if p.rate.suspect && !c.withdrawn {
			add(control.LoopNodeClockDrift, nil, "the counter of loop node %s runs %s, so the time that nested pods hold requests counts in C_g",
				p.name.Base(), describeRate(p.rate.ppm))
		}
	}
	return faults
}

func (t *topology) memberNames(stop int) (names []string) {
	for _, m := range t.config.Stops[stop].Members {
		names = append(names, m.Name)
	}
	return names
}

func describeRate(ppm float64) string {
	direction := "fast"
	if ppm < 0 {
		direction = "slow"
	}
	return fmt.Sprintf("%.3g%% %s (%.0f ppm) against the loop node's", math.Abs(ppm)/1e4, direction, ppm)
}
