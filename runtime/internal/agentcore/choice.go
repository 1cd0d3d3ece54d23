package agentcore

import (
	"time"

	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/proof"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

// aim is what one request wants of one station. All times are the station's.
//
// The paper's Formula 4 says how far a member may stray from the common age
// towards t. Its appendix adds that whatever earlier members already span is
// free. Summing both into one cost would let each member push that span a
// little further, so here only Formula 4 can widen it.
type aim struct {
	// t is best for C_e, and centre (t_now − α) best for C_g. slack is 1/μ.
	t, centre clock.Raw
	slack     time.Duration
	// Values within these add nothing to C_e, or to C_g. They are empty for the
	// first member.
	freeOfCe, freeOfCg proof.Interval
}

func clamp(x clock.Raw, to proof.Interval) clock.Raw { return min(max(x, to.Earliest), to.Latest) }

func firstAim(t, centre clock.Raw, slack time.Duration) aim {
	return aim{t: t, centre: centre, slack: slack, freeOfCe: proof.Nothing, freeOfCg: proof.Nothing}
}

func newAim(now, t clock.Raw, h *wire.Header) aim {
	if h.Flags&wire.ReadNow != 0 {
		return firstAim(t, now, 0)
	}
	a := firstAim(t, now.Add(-h.Alpha), h.Slack)
	if !h.Ages.Empty() && !h.Deviations.Empty() {
		a.freeOfCe = proof.Interval{Earliest: t.Add(h.Deviations.Least), Latest: t.Add(h.Deviations.Greatest)}
		a.freeOfCg = proof.Interval{Earliest: now.Add(-h.Ages.Greatest), Latest: now.Add(-h.Ages.Least)}
	}
	return a
}

// window is where Formula 4 has its optimum: moving towards t pays until the
// slope of the square reaches that of the line, 1/(2μ) from the centre.
func (a *aim) window() proof.Interval {
	return proof.Interval{Earliest: a.centre.Add(-a.slack / 2), Latest: a.centre.Add(a.slack / 2)}
}

// ideal returns the time that would be chosen if there were a value for every time.
func (a *aim) ideal() clock.Raw { return clamp(a.t, a.window().Hull(a.freeOfCg)) }

// best returns the index of the value to join, from a history that is not empty:
// the nearest to t that widens neither measure or, failing that, the nearest
// that widens C_g no more than Formula 4 would.
func (a *aim) best(h *history) int {
	if index, ok := a.nearestWithin(h, a.freeOfCe.Intersect(a.freeOfCg)); ok {
		return index
	}
	optimum := a.formula4(h)
	if index, ok := a.nearestWithin(h, a.window().Hull(a.freeOfCg).Hull(proof.Point(h.mid(optimum)))); ok {
		return index
	}
	return optimum
}

// formula4 returns the index that minimizes |t_i − t| + μ(t_now − t_i − α)². That
// is convex, so it is one of the two on either side of the optimum.
func (a *aim) formula4(h *history) int {
	before, after := h.around(clamp(a.t, a.window()))
	early, late := h.mid(before), h.mid(after)
	square := func(x clock.Raw) float64 { return float64(x-a.centre) * float64(x-a.centre) }
	// The difference is taken in whole numbers, since t may be decades away. Both
	// terms are multiplied by the slack, so that a slack of zero needs no division.
	if float64(early.Sub(a.t).Abs()-late.Sub(a.t).Abs())*float64(a.slack) <= square(late)-square(early) {
		return before
	}
	return after
}

func (a *aim) nearestWithin(h *history, allowed proof.Interval) (index int, ok bool) {
	if allowed.Empty() {
		return 0, false
	}
	before, after := h.around(clamp(a.t, allowed))
	early, late := h.mid(before), h.mid(after)
	earlyFits, lateFits := early == clamp(early, allowed), late == clamp(late, allowed)
	if earlyFits && (!lateFits || early.Sub(a.t).Abs() <= late.Sub(a.t).Abs()) {
		return before, true
	}
	return after, lateFits
}
