package exhaust

import (
	"flag"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
)

var fullSize = flag.Bool("exhaust.full", false, "run the searches that take minutes too")

var (
	// Against a slow first pod, a fast host overstates what it waited. Against a
	// fast one, a slow host understates an age.
	slowFirst = [parties]int64{first: -allowance, hostA: allowance, hostB: allowance, hostC: -allowance, nested: allowance}
	fastFirst = [parties]int64{first: allowance, hostA: -allowance, hostB: -allowance, hostC: allowance, nested: -allowance}

	whole    = layout{driftPPM: allowance}
	anyEdit  = []edit{cutOrMerge, leaveOrJoin(hostB), allow(allowance * 3 / 2), allow(allowance)}
	slowRing = [parties]time.Duration{hostA: 40 * ms, hostB: 47 * ms, hostC: 55 * ms}
)

var (
	// In timed, the ring takes longer than the period, and no link has been timed yet.
	timed = fleet{
		strategy: control.AdHoc, timeBase: control.HopLatency, readTime: slowRing,
		ppm: slowFirst, start: whole, edits: anyEdit, meets: adHoc,
	}
	// In instant no frame waits for a read, so time rules out no order of delivery.
	instant = fleet{
		strategy: control.AdHoc, timeBase: control.SensorClock, warmUp: 1,
		ppm: fastFirst, start: whole, edits: anyEdit, meets: adHoc,
	}
	scheduled = fleet{
		strategy: control.Scheduled, timeBase: control.HopLatency, warmUp: 4,
		ppm: slowFirst, start: whole, edits: anyEdit, meets: announced,
	}
	probed = fleet{
		strategy: control.Scheduled, timeBase: control.Probe, warmUp: 4,
		ppm: fastFirst, start: whole, edits: anyEdit, meets: announced | bracketed,
	}
	couriered = fleet{
		strategy: control.AdHoc, timeBase: control.HopLatency, readTime: slowRing, courier: true,
		ppm: slowFirst, start: layout{cut: true, driftPPM: allowance}, edits: anyEdit, meets: adHoc | gathered,
	}
	// In outlier only host b needs the large allowance, and one edit does away with both.
	outlier = fleet{
		strategy: control.AdHoc, timeBase: control.HopLatency, readTime: [parties]time.Duration{hostA: 10 * ms, hostB: 150 * ms, hostC: 20 * ms},
		ppm:   [parties]int64{first: -allowance / 4, hostA: allowance / 4, hostB: allowance, hostC: -allowance / 4},
		start: whole, edits: []edit{leaveOrJoin(hostB).and(allow(allowance / 4))}, meets: adHoc,
	}
	// In newcomer, it is the other way round.
	newcomer = fleet{
		strategy: outlier.strategy, timeBase: outlier.timeBase, readTime: outlier.readTime, ppm: outlier.ppm,
		start: layout{absent: only(hostB), driftPPM: allowance / 4}, edits: []edit{leaveOrJoin(hostB).and(allow(allowance))}, meets: adHoc,
	}
)

var (
	anyOrder           = bounds{overtaking: true}
	oneFault           = bounds{faults: 1}
	oneEdit            = bounds{edits: 1}
	oneFaultInAnyOrder = bounds{faults: 1, overtaking: true}
	oneEditInAnyOrder  = bounds{edits: 1, overtaking: true}
	twoFaults          = bounds{faults: 2}
	faultAndEdit       = bounds{faults: 1, edits: 1}
	twoEdits           = bounds{edits: 2}
)

// Each size of the test adds its searches to those of the smaller ones. The
// pairs that are not here do not fit in its time.
var searches = []struct {
	name               string
	fleet              *fleet
	short, usual, full []bounds
}{
	{"timed", &timed, []bounds{anyOrder}, []bounds{oneEdit, twoFaults}, []bounds{faultAndEdit, twoEdits}},
	{"instant", &instant, []bounds{anyOrder}, []bounds{oneEdit, oneFaultInAnyOrder}, []bounds{oneEditInAnyOrder, twoFaults}},
	{"scheduled", &scheduled, []bounds{anyOrder}, []bounds{oneFault, oneEdit}, []bounds{oneFaultInAnyOrder}},
	{"probed", &probed, nil, []bounds{anyOrder, oneFault, oneEdit}, nil},
	{"couriered", &couriered, nil, []bounds{anyOrder, oneFault, oneEdit}, []bounds{twoFaults, faultAndEdit}},
	{"outlier", &outlier, []bounds{oneFault}, []bounds{oneEdit}, []bounds{faultAndEdit}},
	{"newcomer", &newcomer, nil, []bounds{oneFault, oneEdit}, []bounds{faultAndEdit}},
}

func (b bounds) String() string {
	return fmt.Sprintf("faults=%d,edits=%d,overtaking=%t", b.faults, b.edits, b.overtaking)
}

func TestEachRequestEndsInOneSoundTuple(t *testing.T) {
	for _, c := range searches {
		sizes := c.short
		if !testing.Short() {
			sizes = slices.Concat(sizes, c.usual)
		}
		if *fullSize {
			sizes = slices.Concat(sizes, c.full)
		}
		for _, b := range sizes {
			t.Run(c.name+"/"+b.String(), func(t *testing.T) { exhaust(t, c.fleet, b) })
		}
	}
}

func exhaust(t *testing.T, f *fleet, b bounds) {
	s := newSearch(f, b)
	if err := s.run(); err != nil {
		t.Fatal(err)
	}
	t.Logf("%d worlds, %d states of parties, %d distinct tuples, all over by %s", s.worlds, s.lastState, len(s.lines), s.longest.Round(ms))
	want := f.meets | traitIf(b.faults > 0, retried|waited) | traitIf(b.faults > 0 && f.warmUp > 0, substituted)
	if missed := want &^ s.traits; missed != 0 {
		t.Errorf("the search never met the traits %07b", missed)
	}
}
