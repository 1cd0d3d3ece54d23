package proof

import (
	"time"

	"github.com/sense-operator/sense/runtime/internal/clock"
)

// Read returns the interval of a read that was called at before and returned at
// after, from a driver whose values may be older than the call by staleness.
func Read(before, after clock.Raw, staleness time.Duration) Interval {
	return Interval{Earliest: before.Add(-staleness), Latest: after}
}
