// Package adaptive chooses a loop's period from the values of one channel.
//
// A rule says what value it expects. A surprise beyond the tolerance brings the
// period down to the least at once, since the event is already under way. One
// within half of it doubles the period, and in between the period stays.
package adaptive

import (
	"math"
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/runtime/internal/clock"
)

// Sampler follows one channel.
type Sampler struct {
	config           control.Adaptive
	greatest, period time.Duration

	// value was seen at at, and slope is its change in a second since the one before.
	seen         bool
	at           clock.Raw
	value, slope float64
}

// New returns a sampler that starts at the least period.
func New(config control.Adaptive, greatest time.Duration) *Sampler {
	return &Sampler{config: config, greatest: greatest, period: min(config.MinPeriod, greatest)}
}

// Period returns the period that the values so far call for.
func (s *Sampler) Period() time.Duration { return s.period }

// Observe takes the value for the request at a time. One that is no finite
// number, or no newer than the last, changes nothing.
func (s *Sampler) Observe(at clock.Raw, value float64) {
	if math.IsNaN(value) || math.IsInf(value, 0) || s.seen && at <= s.at {
		return
	}
	if s.seen {
		gap := at.Sub(s.at)
		s.adapt(math.Abs(value-s.expected(gap)), gap)
		s.slope = (value - s.value) / gap.Seconds()
	}
	s.seen, s.at, s.value = true, at, value
}

func (s *Sampler) expected(gap time.Duration) float64 {
	if s.config.Rule == control.LinearTrend {
		return s.value + s.slope*gap.Seconds()
	}
	return s.value
}

func (s *Sampler) adapt(surprise float64, gap time.Duration) {
	switch tolerance := s.config.Tolerance; {
	case surprise <= tolerance/2:
		// Calm is proved only for the gap that was tried, which lags behind the
		// period while requests are in flight. A gap left by missing values
		// must not speed the growth up.
		s.period = max(s.period, 2*min(gap, s.period))
	case surprise <= tolerance:
	default:
		s.period = s.config.MinPeriod
	}
	s.period = min(s.period, s.greatest)
}
