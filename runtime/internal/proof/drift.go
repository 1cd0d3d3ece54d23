// Package proof is the arithmetic of the guarantee. Every result is rounded
// outward: it may be wider than the truth, and is never narrower.
//
// It assumes that each counter runs within a stated Drift of true time.
package proof

import (
	"math"
	"time"

	"github.com/sense-operator/sense/runtime/internal/clock"
)

// tick is the step of the coarsest counter on a Raspberry Pi. A counter has
// advanced by the difference of two readings, give or take one tick.
const tick = time.Microsecond

const million = 1_000_000

// Drift is the allowance ρ in parts per million. It must be under a million.
type Drift int64

// AtMost returns the greatest difference of two readings of one counter, if
// another's readings at the same two instants differ by span, of either sign.
func (d Drift) AtMost(span time.Duration) time.Duration {
	fast, slow := million+int64(d), million-int64(d)
	if span += tick; span < 0 {
		fast, slow = slow, fast
	}
	return scaleUp(span, fast, slow) + tick
}

// AtLeast returns the least such difference.
func (d Drift) AtLeast(span time.Duration) time.Duration { return -d.AtMost(-span) }

// trueAtMost returns the most true time from one reading of a counter to another
// that is greater by span, of either sign.
func (d Drift) trueAtMost(span time.Duration) time.Duration {
	if span += tick; span < 0 {
		return scaleUp(span, million, million+int64(d))
	}
	return scaleUp(span, million, million-int64(d))
}

// Widening returns how much wider an interval grows when it is carried over the
// given time on another counter: about 4ρ of that time.
func (d Drift) Widening(over time.Duration) time.Duration {
	return d.AtMost(over) - d.AtLeast(over)
}

// scaleUp returns span × num / den, rounded up, without overflow on the way.
func scaleUp(span time.Duration, num, den int64) time.Duration {
	whole, rest := int64(span)/den, int64(span)%den*num
	// Division rounds towards zero, which is already up for what is negative.
	if rest > 0 {
		rest += den - 1
	}
	return time.Duration(whole*num + rest/den)
}

// Widen returns an interval that holds i on a true clock which agreed with the
// counter at anchor. The further a time is from there, the less sure it is.
func (d Drift) Widen(i Interval, anchor clock.Raw) Interval {
	return Interval{anchor.Add(-d.trueAtMost(anchor.Sub(i.Earliest))), anchor.Add(d.trueAtMost(i.Latest.Sub(anchor)))}
}

// Waited returns what a program adds to a frame's waits for having kept it, after
// its last join, from since until now. Waits are summed before they are bounded,
// so each gives up a tick of its own.
func Waited(since, now clock.Raw) time.Duration { return max(now.Sub(since)-tick, 0) }

// Ages bounds how long before some instant a measurement was made, on the
// counter of the host that made it. A read takes time, so there are two.
type Ages struct {
	Least, Greatest time.Duration
}

// NoAges is the hull of nothing.
var NoAges = Ages{Least: math.MaxInt64, Greatest: math.MinInt64}

// Hull returns the least range that holds both.
func (a Ages) Hull(b Ages) Ages { return Ages{min(a.Least, b.Least), max(a.Greatest, b.Greatest)} }

// With returns the least range that also holds age.
func (a Ages) With(age time.Duration) Ages { return a.Hull(Ages{age, age}) }

// Empty reports whether the range holds nothing.
func (a Ages) Empty() bool { return a.Least > a.Greatest }

// Mid returns the middle of the range.
func (a Ages) Mid() time.Duration { return a.Least + (a.Greatest-a.Least)/2 }

// Measured is the paper's Formula 1 for one member. The member stated its ages
// at some instant within join, which is on the loop node's counter, as the
// result is.
func (d Drift) Measured(join Interval, ages Ages) Interval {
	return Interval{
		Earliest: join.Earliest.Add(-d.AtMost(ages.Greatest)),
		Latest:   join.Latest.Add(-d.AtLeast(ages.Least)),
	}
}

// Interval is the readings of one counter from Earliest to Latest.
type Interval struct {
	Earliest, Latest clock.Raw
}

// Nothing is the empty interval, and the hull of no intervals.
var Nothing = Interval{Earliest: math.MaxInt64, Latest: math.MinInt64}

// Empty reports whether the interval holds no reading.
func (i Interval) Empty() bool { return i.Earliest > i.Latest }

// Width returns the length of an interval that is not empty.
func (i Interval) Width() time.Duration { return i.Latest.Sub(i.Earliest) }

// Mid returns the middle of an interval that is not empty.
func (i Interval) Mid() clock.Raw { return i.Earliest.Add(i.Width() / 2) }

// Hull returns the least interval that holds both, and any gap between them.
func (i Interval) Hull(j Interval) Interval {
	return Interval{min(i.Earliest, j.Earliest), max(i.Latest, j.Latest)}
}

// Intersect returns what both hold.
func (i Interval) Intersect(j Interval) Interval {
	return Interval{max(i.Earliest, j.Earliest), min(i.Latest, j.Latest)}
}

// AgesAt returns how long before now the interval was, on the same counter.
func (i Interval) AgesAt(now clock.Raw) Ages {
	return Ages{Least: now.Sub(i.Latest), Greatest: now.Sub(i.Earliest)}
}
