package loopcore

import (
	"time"
	"unsafe"

	"github.com/sense-operator/sense/internal/control"
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/proof"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

// Kind is the way in which a request ended.
type Kind string

// The kinds of outcome.
const (
	Tuple Kind = "Tuple"
	// Dropped is a tuple that missed the limit, in a loop that drops those.
	Dropped Kind = "Dropped"
	// Filtered is a request that failed the loop's selection.
	Filtered Kind = "Filtered"
)

// Source says where a member's value came from.
type Source string

// The sources of a value, in the order in which they are tried.
const (
	Live        Source = "Live"
	Cached      Source = "Cached"
	Alternative Source = "Alternative"
	Missing     Source = "Missing"
)

// Reasons that the loop node gives for a value that is not live. Agents and
// drivers give others.
const (
	ReasonUnreachable = "Unreachable"
	ReasonNotAssigned = "NotAssigned"
	ReasonClockDrift  = "ClockDrift"
)

// Outcome is how one request ended. It never changes, so any goroutine may read it.
type Outcome struct {
	Kind Kind
	// T is the request time on the loop node's counter, and Wall on its wall clock.
	T    clock.Raw
	Wall clock.Wall
	// Bounded says that Measured, Cg, Ce and ReadDeviation are set. Every value
	// was measured within Measured, on the loop node's counter.
	Bounded               bool
	Measured              proof.Interval
	Cg, Ce, ReadDeviation time.Duration
	// RoundTrip is the longest of its legs, and Latency the time from T to its end.
	RoundTrip, Latency    time.Duration
	WithinLimit, Complete bool
	Segments              int

	seq    uint64
	run    string
	config *control.LoopConfig
	// haul is nil for a request that was filtered.
	haul *haul
	// start is when the counter and the wall clock were compared.
	start     clock.Raw
	rejection rejection
}

// Member is one member's part of a tuple.
type Member struct {
	Name   string
	Source Source
	// Reason says why the value is not live, or why one of its channels is null.
	// From names the sensor that an Alternative came from.
	Reason, From string
	Channels     wire.Channels
	// Measured holds the moment of measurement, unless the value is Missing.
	Measured proof.Interval
	// readAt is the time t_i that the member's own clock gives for it.
	readAt clock.Raw
}

// Seq returns the number of the request within its run, from 1.
func (o *Outcome) Seq() uint64 { return o.seq }

// Size returns about how much memory the outcome holds on to.
func (o *Outcome) Size() int {
	if o.haul == nil {
		return int(unsafe.Sizeof(*o))
	}
	return int(unsafe.Sizeof(*o)) + o.haul.size()
}

// OnWall maps an interval on the loop node's counter to its wall clock. The two
// are compared once for each tuple, so a step of that clock cannot distort one.
func (o *Outcome) OnWall(i proof.Interval) (earliest, latest clock.Wall) {
	i = proof.Drift(o.config.Sampling.DriftPPM).Widen(i, o.start)
	return o.Wall.Add(i.Earliest.Sub(o.T)), o.Wall.Add(i.Latest.Sub(o.T))
}

// Members yields every member of a Tuple, in the loop's order. The Member is
// good only during the call.
func (o *Outcome) Members(yield func(*Member) bool) {
	if o.haul != nil {
		o.haul.members(yield)
	}
}
