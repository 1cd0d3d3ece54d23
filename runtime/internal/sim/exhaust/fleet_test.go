package exhaust

import (
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/internal/protocol/identity"
	"github.com/sense-operator/sense/internal/testkit/oracle"
)

const (
	ms       = time.Millisecond
	loopName = "exhaust/loop"
	// period is under the least time-out on any of the counters, so a message
	// that waits for the second request is not late.
	period = 100 * ms
	limit  = 400 * ms
	// allowance is so large that a term of drift left out is worth milliseconds.
	allowance = 200_000
	staleness = 10 * ms
	// sleep outlasts the usual time-out.
	sleep = 400 * ms
)

// who is a party.
type who uint8

const (
	first who = iota
	hostA
	hostB
	hostC
	nested
	parties
)

var (
	hosts = []who{hostA, hostB, hostC}
	names = [parties]identity.Name{
		identity.LoopNode(loopName, first.String()),
		identity.Agent(hostA.String()), identity.Agent(hostB.String()), identity.Agent(hostC.String()),
		identity.LoopNode(loopName, nested.String()),
	}
)

// String names a host's one sensor too.
func (w who) String() string { return [...]string{"first", "a", "b", "c", "nested"}[w] }

// set is a set of parties.
type set uint8

const everyone set = 1<<parties - 1

func only(w who) set         { return 1 << w }
func (s set) has(w who) bool { return s&only(w) != 0 }

// fleet is all that stays the same throughout a search.
type fleet struct {
	strategy control.Strategy
	timeBase control.TimeBase
	readTime [parties]time.Duration
	// ppm is how much faster than the truth each counter runs.
	ppm [parties]int64
	// hidden is staleness that the driver of host a does not state.
	hidden time.Duration
	// courier gives a second segment to a nested pod.
	courier bool
	// warmUp is the number of requests before the two that are searched.
	warmUp uint64
	start  layout
	edits  []edit
	// meets is what every search of it must come across.
	meets trait
}

// lastSeq is the second of the two requests.
func (f *fleet) lastSeq() uint64 { return f.warmUp + 2 }

// orders is a layout as the parties and the oracle are told it.
type orders struct {
	layout
	config      *control.LoopConfig
	assignments map[string][]control.Assignment
	spec        *oracle.Spec
}

func (f *fleet) orders(l layout) *orders {
	config := &control.LoopConfig{
		Loop: loopName, Term: "1", Generation: int64(l.version) + 1,
		LoopNodes:   []control.LoopNode{{Name: names[first], Address: "up"}},
		Sampling:    control.Sampling{Period: period, Limit: limit, Strategy: f.strategy, TimeBase: f.timeBase, DriftPPM: l.driftPPM},
		MaxSegments: 2, MaxSegmentsPerPod: 2, ValueTimes: true,
		// The older a substitute is, the more its drift counts.
		Compensation: control.Compensation{MaxAge: time.Minute},
	}
	spec := &oracle.Spec{Members: map[string][]string{}, Limit: limit, ValueTimes: true}
	for _, host := range hosts {
		stop := control.Stop{Place: control.Place{Host: host.String(), Address: "up"}, Members: []control.Member{{Name: host.String()}}}
		if l.cut && host == hostB {
			config.Plan = control.Plan{Generation: config.Generation, Cuts: []string{stop.Key()}}
		}
		if !l.absent.has(host) {
			config.Stops, spec.Members[host.String()] = append(config.Stops, stop), nil
		}
	}
	if f.courier {
		config.MaxSegmentsPerPod = 1
		config.LoopNodes = append(config.LoopNodes, control.LoopNode{Name: names[nested], Address: "up"})
	}
	return &orders{l, config, config.Assignments(), spec}
}
