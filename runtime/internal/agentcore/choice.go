package agentcore

import (
	"time"

	"github.com/sense-operator/sense/runtime/internal/bound"
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

// aim is what one request wants of one station: the paper's Formula 4, with
// the extended cost functions of its appendix. All times are the station's.
//
// The appendix makes a value free of cost when earlier members already span
// it. Here each cost also rises from zero at the edge of that span. With the
// step that the text leaves there, a member could gain by leaving the window
// that keeps C_g under the limit.
type aim struct {
	// t is best for C_e, and centre (t_now − α) best for C_g. slack is 1/μ.
	t, centre clock.Raw
	slack     time.Duration
	// freeOfCe holds t, and freeOfCg holds centre.
	freeOfCe, freeOfCg bound.Interval
}

func point(x clock.Raw) bound.Interval { return bound.Interval{Earliest: x, Latest: x} }

func clamp(x clock.Raw, to bound.Interval) clock.Raw { return min(max(x, to.Earliest), to.Latest) }

func newAim(now, t clock.Raw, h *wire.Header) aim {
	if h.Flags&wire.ReadNow != 0 {
		return aim{t: t, centre: now, freeOfCe: point(t), freeOfCg: point(now)}
	}
	ages, deviations := h.Ages.With(h.Alpha), h.Deviations.With(0)
	return aim{
		t: t, centre: now.Add(-h.Alpha), slack: h.Slack,
		freeOfCe: bound.Interval{Earliest: t.Add(deviations.Least), Latest: t.Add(deviations.Greatest)},
		freeOfCg: bound.Interval{Earliest: now.Add(-ages.Greatest), Latest: now.Add(-ages.Least)},
	}
}

// cost returns the cost of a value measured at x, times the slack so that a
// slack of zero needs no division.
func (a *aim) cost(x clock.Raw) float64 {
	square := func(x clock.Raw) float64 { return float64(x-a.centre) * float64(x-a.centre) }
	// Counting from the ideal drops a constant, which a wall clock that is
	// decades wrong would make large enough to swallow the rest.
	ideal := a.ideal()
	ofCe := x.Sub(clamp(x, a.freeOfCe)).Abs() - ideal.Sub(clamp(ideal, a.freeOfCe)).Abs()
	return float64(ofCe)*float64(a.slack) + square(x) - square(clamp(x, a.freeOfCg))
}

// ideal returns the time of least cost, and of several the nearest to t.
func (a *aim) ideal() clock.Raw {
	if !a.freeOfCe.Intersect(a.freeOfCg).Empty() {
		return clamp(a.t, a.freeOfCg)
	}
	// Moving towards t pays until the slope of the square reaches that of the line.
	window := bound.Interval{Earliest: a.centre.Add(-a.slack / 2), Latest: a.centre.Add(a.slack / 2)}
	return clamp(clamp(a.centre, a.freeOfCe), window.Hull(a.freeOfCg))
}

// best returns the index of the cheapest entry in a history that is not empty.
// The cost is convex, so that is one of the two on either side of the ideal.
func (a *aim) best(h *history) int {
	after := h.firstFrom(a.ideal())
	if after == 0 || after == h.count {
		return min(after, h.count-1)
	}
	early, late := h.at(after-1).measured.Mid(), h.at(after).measured.Mid()
	costEarly, costLate := a.cost(early), a.cost(late)
	if costEarly < costLate || costEarly == costLate && early.Sub(a.t).Abs() <= late.Sub(a.t).Abs() {
		return after - 1
	}
	return after
}
