// Package clock reads the one counter that the guarantee may rest on. Go's own
// monotonic clock will not do: NTP daemons slew it, by up to a twelfth.
package clock

import (
	"math"
	"time"
)

// Raw is a reading of one host's unadjusted counter, in nanoseconds. It means
// nothing beside a reading of another counter, or of another Epoch.
type Raw int64

// Never is later than every reading.
const Never Raw = math.MaxInt64

// Add returns the reading d later.
func (r Raw) Add(d time.Duration) Raw { return r + Raw(d) }

// Sub returns the time from earlier to r, as this counter measures it.
func (r Raw) Sub(earlier Raw) time.Duration { return time.Duration(r - earlier) }

// Wall is what a host believes the Unix time to be, in nanoseconds. No bound
// ever depends on it.
type Wall int64

// Add returns the time d later.
func (w Wall) Add(d time.Duration) Wall { return w + Wall(d) }

// Sub returns the time from earlier to w.
func (w Wall) Sub(earlier Wall) time.Duration { return time.Duration(w - earlier) }

// Time returns w in UTC.
func (w Wall) Time() time.Time { return time.Unix(0, int64(w)).UTC() }

// Epoch names a stretch in which a counter ran without a break. A restart or
// a suspend begins a new one.
type Epoch uint64

// Instant is one moment on one host.
type Instant struct {
	Raw   Raw
	Wall  Wall
	Epoch Epoch
}

// WallAt maps another reading of the counter to the wall clock.
func (i Instant) WallAt(r Raw) Wall { return i.Wall.Add(r.Sub(i.Raw)) }

// RawAt maps a wall-clock time to the counter.
func (i Instant) RawAt(w Wall) Raw { return i.Raw.Add(w.Sub(i.Wall)) }

// Source tells the time. It is safe for concurrent use.
type Source interface {
	Now() Instant
}
