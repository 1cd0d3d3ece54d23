package status

import (
	"slices"
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/loopcore/tuple"
)

// Window is the recent outcomes that the loop's status sums up. The shortest
// period bounds it at 10,000.
type Window struct {
	recent []figures
	end    clock.Wall
}

type figures struct {
	ended                        clock.Raw
	joined, bounded, withinLimit bool
	cg, ce, roundTrip            time.Duration
}

// Add takes in an outcome that has just ended.
func (w *Window) Add(now clock.Instant, o *tuple.Outcome) {
	w.end = now.Wall
	w.recent = append(w.recent, figures{now.Raw, o.Kind != tuple.Filtered, o.Bounded, o.WithinLimit, o.Cg, o.Ce, o.RoundTrip})
	for len(w.recent) > control.WindowMinRequests && now.Raw.Sub(w.recent[0].ended) > control.WindowLength {
		w.recent = w.recent[1:]
	}
}

func (w *Window) summary() *control.Window {
	if len(w.recent) == 0 {
		return nil
	}
	sum := &control.Window{End: w.end.Time(), Requests: len(w.recent)}
	var cg, ce, roundTrip []time.Duration
	for _, f := range w.recent {
		if f.joined {
			sum.Tuples++
		}
		if f.withinLimit {
			sum.WithinLimit++
		}
		if f.bounded {
			cg, ce, roundTrip = append(cg, f.cg), append(ce, f.ce), append(roundTrip, f.roundTrip)
		}
	}
	if sum.Bounded = len(cg); sum.Bounded > 0 {
		sum.GreatestCg, sum.MedianCg, sum.MedianCe, sum.MedianRoundTrip = slices.Max(cg), median(cg), median(ce), median(roundTrip)
	}
	return sum
}

func median(values []time.Duration) time.Duration {
	slices.Sort(values)
	return values[len(values)/2]
}
