// Package digits shortens durations for people to read: to three significant
// digits, or to the second from 100 s on.
package digits

import (
	"math"
	"time"
)

func step(d time.Duration) time.Duration {
	unit := time.Duration(1)
	for d.Abs()/unit >= 1000 && unit < time.Second {
		unit *= 10
	}
	return unit
}

// Round returns the nearest short duration.
func Round(d time.Duration) time.Duration { return d.Round(step(d)) }

// Up returns the least short duration that is not less than d. It is for C_g,
// which must never read smaller than it was.
func Up(d time.Duration) time.Duration {
	down := d.Truncate(step(d))
	if down >= d {
		return down
	}
	return max(d, down+step(d)) // The sum may overflow.
}

// Seconds converts from JSON's unit. It goes to the nearest nanosecond, or
// 0.0124 would round up to 12.5ms, and stops at the longest duration.
func Seconds(seconds float64) time.Duration {
	const longest = math.MaxInt64 - 1023 // The greatest that a float64 holds exactly.
	return time.Duration(min(max(math.Round(seconds*1e9), -longest), longest))
}
