package wire

import (
	"time"

	"github.com/sense-operator/sense/runtime/internal/clock"
)

// MinPeriod is the shortest time between two requests.
const MinPeriod = time.Millisecond

// Timetable announces all requests to come, on the first pod's counter. The
// paper announces only the next, which is too late when the period is shorter
// than the round trip.
type Timetable struct {
	// T is the time of the present request.
	T clock.Raw
	// Requests are Period apart up to the one at SwitchAt, and NextPeriod after.
	Period     time.Duration
	SwitchAt   clock.Raw
	NextPeriod time.Duration
}

// Every returns the timetable of requests at t and each period after it.
func Every(period time.Duration, t clock.Raw) Timetable {
	return Timetable{T: t, Period: period, SwitchAt: t, NextPeriod: period}
}

// After returns the time of the first request later than both x and T.
func (tt Timetable) After(x clock.Raw) clock.Raw {
	from, period := tt.T, tt.Period
	if x = max(x, tt.T); x >= tt.SwitchAt {
		from, period = max(tt.T, tt.SwitchAt), tt.NextPeriod
	}
	return from.Add(x.Sub(from).Truncate(period) + period)
}

// Shortest returns the least time between two announced requests.
func (tt Timetable) Shortest() time.Duration { return min(tt.Period, tt.NextPeriod) }

// Longest returns the greatest time between two announced requests.
func (tt Timetable) Longest() time.Duration { return max(tt.Period, tt.NextPeriod) }
