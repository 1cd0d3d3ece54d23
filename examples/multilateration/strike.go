package main

import (
	"time"

	"github.com/sense-operator/sense/client"
)

// members are the stations' stopwatches, in the order of stations. A value is
// the seconds since the station heard the thunder, by its own counter.
var members = [3]string{"s1", "s2", "s3"}

// stampSuffix makes the name of the member that gives a station's raw timestamp.
const stampSuffix = "-stamp"

// drift is the loops' maxClockDriftPPM, as a fraction.
const drift = 1000e-6

// strike is what one tuple says of a stroke of lightning.
type strike struct {
	loop   string
	cg, ce float64
	// guaranteed holds the strike, whatever the stations' wall clocks say.
	// estimated would hold it if C_e were a promise.
	guaranteed, estimated area
	// raw is where the stations' own timestamps put it.
	raw []point
}

// strikeOf fails if the tuple has no guarantee, or a station has yet to hear the thunder.
func strikeOf(loop string, tuple *client.Tuple) (strike, bool) {
	if tuple == nil || tuple.Earliest == nil || tuple.Latest == nil || tuple.CgSeconds == nil || tuple.CeSeconds == nil {
		return strike{}, false
	}
	s := strike{loop: loop, cg: *tuple.CgSeconds, ce: *tuple.CeSeconds}
	seconds := func(t time.Time) float64 { return t.Sub(tuple.Time).Seconds() }
	var stamps [3]float64
	stamped := 0
	for i, member := range members {
		since := tuple.Values[member]["value"]
		// Another sensor that stood in is somewhere else.
		if since == nil || *since < 0 || tuple.Notes[member].Source == client.SourceAlternative {
			return strike{}, false
		}
		read, own := tuple.Times[member]
		if !own {
			read = client.Interval{Earliest: *tuple.Earliest, Latest: *tuple.Latest}
		}
		// The thunder came `since` before the read, by a counter that may be off by drift.
		s.guaranteed[i] = interval{seconds(read.Earliest) - *since/(1-drift), seconds(read.Latest) - *since/(1+drift)}
		// The tuple's times are on the loop node's counter, which may be off too.
		s.guaranteed[i].earliest -= drift / (1 - drift) * tuple.Time.Sub(read.Earliest).Abs().Seconds()
		s.guaranteed[i].latest += drift / (1 - drift) * tuple.Time.Sub(read.Latest).Abs().Seconds()
		s.estimated[i] = interval{-*since, -*since + s.ce}

		if stamp := tuple.Values[member+stampSuffix]["value"]; stamp != nil {
			stamps[i] = *stamp
			stamped++
		}
	}
	if stamped == len(members) {
		s.raw = locate(stamps)
	}
	return s, true
}
