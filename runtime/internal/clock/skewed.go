package clock

import (
	"math/rand/v2"
	"time"
)

// Skew makes a clock wrong on purpose, for simulated sensors and the simulator.
type Skew struct {
	// Offset is added to the wall clock.
	Offset time.Duration
	// PPB is how much faster than the truth the counter and the wall clock run,
	// in parts per billion, from the reading Since on.
	PPB   int64
	Since Raw
}

// Apply returns what the wrong clock shows at a true instant.
func (s Skew) Apply(truth Instant) Instant {
	elapsed := int64(truth.Raw - s.Since)
	gain := time.Duration(elapsed/1e9*s.PPB + elapsed%1e9*s.PPB/1e9)
	return Instant{Raw: truth.Raw.Add(gain), Wall: truth.Wall.Add(s.Offset + gain), Epoch: truth.Epoch}
}

// Skewed returns a clock that is wrong by offset and from now on drifts by ppm.
func Skewed(truth Source, offset time.Duration, ppm int64) Source {
	return skewed{
		truth: truth,
		skew:  Skew{Offset: offset, PPB: ppm * 1000, Since: truth.Now().Raw},
		salt:  Epoch(rand.Uint64()),
	}
}

type skewed struct {
	truth Source
	skew  Skew
	// salt sets this counter's epochs apart from those of the clock beneath.
	salt Epoch
}

func (s skewed) Now() Instant {
	now := s.skew.Apply(s.truth.Now())
	now.Epoch ^= s.salt
	return now
}
