package proof

import "time"

const (
	// tick is the step of the coarsest counter on a Raspberry Pi. A counter has
	// advanced by the difference of two readings, give or take one tick.
	tick = time.Microsecond
	// MaxSpan is the longest age or wait that may be stated: about nine years.
	// With it and MaxDrift, nothing here overflows while counters read within
	// 2×MaxSpan of zero.
	MaxSpan = time.Duration(1) << 58
	// MaxDrift is the greatest allowance.
	MaxDrift Drift = million / 2

	million = 1_000_000
)

// Drift is the allowance ρ in parts per million, from 0 to MaxDrift.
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
