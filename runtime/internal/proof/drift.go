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

// granularity covers the two counter readings at the ends of a span. The
// coarsest counter on a Raspberry Pi ticks once a microsecond.
const granularity = 2 * time.Microsecond

const million = 1_000_000

// Drift is the allowance ρ in parts per million. It must be under a million.
type Drift int64

// AtMost returns the most that another counter can advance while one advances
// by span, which may be negative.
func (d Drift) AtMost(span time.Duration) time.Duration {
	if span < 0 {
		return -d.AtLeast(-span)
	}
	return scaleUp(span, million+int64(d), million-int64(d)) + granularity
}

// AtLeast returns the least that another counter can advance while one
// advances by span, which may be negative.
func (d Drift) AtLeast(span time.Duration) time.Duration {
	if span < 0 {
		return -d.AtMost(-span)
	}
	return scaleUp(span, million-int64(d), million+int64(d)) - 1 - granularity
}

// Guarantee returns C_g: the most true time that an interval can cover.
func (d Drift) Guarantee(i Interval) time.Duration {
	return scaleUp(i.Width(), million, million-int64(d)) + granularity
}

// Widen returns an interval that holds i on a true clock which agreed with the
// counter at anchor. The further a time is from there, the less sure it is.
func (d Drift) Widen(i Interval, anchor clock.Raw) Interval {
	doubt := func(r clock.Raw) time.Duration { return scaleUp(r.Sub(anchor).Abs(), int64(d), million-int64(d)) }
	return Interval{i.Earliest.Add(-doubt(i.Earliest)), i.Latest.Add(doubt(i.Latest))}
}

// Widening returns about how much a span of uncertainty grows when it is
// carried over the given time on another counter: 4ρ of it.
func (d Drift) Widening(over time.Duration) time.Duration {
	return d.AtMost(over) - d.AtLeast(over)
}

// scaleUp returns span × num / den, rounded up, without overflow on the way.
func scaleUp(span time.Duration, num, den int64) time.Duration {
	whole, rest := int64(span)/den, int64(span)%den
	return time.Duration(whole*num + (rest*num+den-1)/den)
}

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
