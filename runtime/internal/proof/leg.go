package proof

import (
	"time"

	"github.com/sense-operator/sense/runtime/internal/clock"
)

// Leg is one sending of a request. Each has its own start l_s, so a late frame is
// never measured against the start of a retry.
type Leg struct {
	request *Request
	start   clock.Raw
}

// Send is called before a leg leaves.
func (r *Request) Send(now clock.Raw) Leg { return Leg{r, now} }

// Wait is the time that a frame was kept after its last join, by the agent that
// made that join and by a further pod. Taking it off is why a dead successor, or
// a nested pod's wait for its other frames, adds nothing to C_g.
type Wait struct {
	// Sum is the sum of what Waited gave each of them.
	Sum time.Duration
	// Stop indexes the last stop that had the frame, and Pod the pod that drove the
	// leg, in the request's Premises. Either may be a Stranger.
	Stop, Pod int
}

// Stranger stands for a party that the request did not begin with, or that cannot
// be told. Nothing was promised of its counter.
const Stranger = -1

// Return is a leg that has come back.
type Return struct {
	request *Request
	// Every visit was made within away, and so within joins too unless a counter
	// is broken. Since joins rests on others' counters, they are judged by away.
	away, joins Interval
}

// Back is called once a frame of the leg has arrived. It returns false if the first
// pod's counter has had a break since the request began, and would run short.
func (l Leg) Back(now clock.Instant, wait Wait) (Return, bool) {
	p := l.request.premises
	away := Interval{l.start, now.Raw}
	back := Return{l.request, away, away}
	if wait.Sum > 0 && wait.Sum <= MaxSpan && trusted(p.stops, wait.Stop) && trusted(p.pods, wait.Pod) {
		back.joins = narrow(away, Interval{l.start, now.Raw.Add(-p.basis.drift.AtLeast(wait.Sum))})
	}
	return back, now.Epoch == p.basis.epoch
}

func trusted(counters []*counter, i int) bool { return i != Stranger && !counters[i].Suspect }

// narrow intersects. An empty result proves a bad counter, and i needs none.
func narrow(i, by Interval) Interval {
	if both := i.Intersect(by); !both.Empty() {
		return both
	}
	return i
}

// Joins returns the interval that holds every join of the frame: l_s to l_e.
func (b *Return) Joins() Interval { return b.joins }

// CheckStop checks a stop's counter by a reading that it made during the leg.
func (b *Return) CheckStop(stop int, at clock.Instant) {
	p := b.request.premises
	c := p.stops[stop]
	if c.observe(p.basis.drift, at.Epoch, at.Raw, b.away); c.Suspect {
		p.basis.doubted = true
	}
}

// CheckPod checks a further pod's counter by a reading that it made while it had the leg.
func (l Leg) CheckPod(now clock.Instant, pod int, at clock.Instant) {
	if p := l.request.premises; now.Epoch == p.basis.epoch {
		p.pods[pod].observe(p.basis.drift, at.Epoch, at.Raw, Interval{l.start, now.Raw})
	}
}

// Join records that a stop stated its values' ages when its counter showed at, after
// it had held the frame for some time. It returns the bounds of that instant on the
// first pod's counter. A stop joins a request once, and only before its Conclude;
// otherwise ok is false.
func (b *Return) Join(stop int, at clock.Instant, held time.Duration, bracket Bracket) (within Interval, ok bool) {
	drift, into := b.request.premises.basis.drift, &b.request.joins[stop]
	if into.made || b.request.concluded {
		return Nothing, false
	}
	within = b.joins
	// The frame had to arrive before it could be held.
	if held > 0 && held <= MaxSpan {
		within = narrow(within, Interval{b.away.Earliest.Add(drift.AtLeast(held)), within.Latest})
	}
	// A bracket made under a lesser allowance promises more than the request's does.
	if bracket.Drift >= drift {
		within = narrow(within, bracket.Interval)
	}
	*into = join{made: true, within: within, at: at.Raw, epoch: at.Epoch}
	return within, true
}
