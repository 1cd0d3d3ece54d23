package proof

import (
	"math"
	"time"

	"github.com/sense-operator/sense/runtime/internal/clock"
)

// Interval is the readings of one counter from Earliest to Latest.
type Interval struct {
	Earliest, Latest clock.Raw
}

// Nothing is the empty interval, and the hull of no intervals.
var Nothing = Interval{Earliest: math.MaxInt64, Latest: math.MinInt64}

// Point returns the interval that holds one reading.
func Point(r clock.Raw) Interval { return Interval{r, r} }

// Empty reports whether the interval holds no reading.
func (i Interval) Empty() bool { return i.Earliest > i.Latest }

// Width returns the length of an interval that is not empty.
func (i Interval) Width() time.Duration { return i.Latest.Sub(i.Earliest) }

// Mid returns the middle of an interval that is not empty.
func (i Interval) Mid() clock.Raw { return i.Earliest.Add(i.Width() / 2) }

// Holds reports whether all of j lies within i.
func (i Interval) Holds(j Interval) bool { return i.Earliest <= j.Earliest && j.Latest <= i.Latest }

// Hull returns the least interval that holds both, and any gap between them.
func (i Interval) Hull(j Interval) Interval {
	return Interval{min(i.Earliest, j.Earliest), max(i.Latest, j.Latest)}
}

// Intersect returns what both hold.
func (i Interval) Intersect(j Interval) Interval {
	return Interval{max(i.Earliest, j.Earliest), min(i.Latest, j.Latest)}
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

// stated reports whether these are ages that the arithmetic is proved for.
func (a Ages) stated() bool { return 0 <= a.Least && a.Least <= a.Greatest && a.Greatest <= MaxSpan }
