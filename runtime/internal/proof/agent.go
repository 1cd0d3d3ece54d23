package proof

import (
	"time"

	"github.com/sense-operator/sense/runtime/internal/clock"
)

// Stamp holds the moment of one measurement, on the counter of the agent that
// made it. It means nothing in another epoch of that counter.
type Stamp struct {
	Epoch clock.Epoch
	Interval
}

// Read stamps a read that was called at before and returned at after, by a
// driver whose values may be older than the call by staleness.
//
// Staleness is true time, and is taken off the counter as it is. That is sound
// since an age always passes through true time, at the allowance's slowest rate.
// It would not be for a negative staleness, so that counts as none.
func Read(before, after clock.Instant, staleness time.Duration) Stamp {
	return Stamp{before.Epoch, Interval{Earliest: before.Raw.Add(-max(staleness, 0)), Latest: after.Raw}}
}

// AgesAt returns how long before now the measurement was made. It returns NoAges
// if that cannot be told: the counter has had a break, or the read ended later.
func (s Stamp) AgesAt(now clock.Instant) Ages {
	ages := Ages{Least: now.Raw.Sub(s.Latest), Greatest: now.Raw.Sub(s.Earliest)}
	if s.Epoch != now.Epoch || !ages.stated() {
		return NoAges
	}
	return ages
}

// Held returns how long a frame that arrived at since has been waiting for its
// join. A suspend only makes it shorter than the truth, which is the safe side.
func Held(since, now clock.Raw) time.Duration { return now.Sub(since) }

// Waited returns what a program adds to a frame's waits for having kept it, after
// its last join, from since until now. Waits are summed before they are bounded,
// so each gives up a tick of its own.
func Waited(since, now clock.Raw) time.Duration { return max(now.Sub(since)-tick, 0) }
