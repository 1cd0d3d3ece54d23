package proof

import "github.com/sense-operator/sense/runtime/internal/clock"

// tracker bounds one counter in terms of another, for one epoch of each. The zero
// value knows nothing.
type tracker struct {
	known bool
	// When the first counter read at, the other was within other.
	at    clock.Raw
	other Interval
}

// otherAt bounds the other counter at a reading of the first. The bounds widen
// with the distance from the last observation.
func (t *tracker) otherAt(d Drift, reading clock.Raw) Interval {
	span := reading.Sub(t.at)
	return Interval{t.other.Earliest.Add(d.AtLeast(span)), t.other.Latest.Add(d.AtMost(span))}
}

// observe takes in that the other counter was within other when the first showed
// reading. If that contradicts what came before, one of the two has left the
// allowance: observe returns false, and starts afresh from this fact.
func (t *tracker) observe(d Drift, reading clock.Raw, other Interval) (consistent bool) {
	consistent = true
	if t.known {
		if both := other.Intersect(t.otherAt(d, reading)); both.Empty() {
			consistent = false
		} else {
			other = both
		}
	}
	*t = tracker{known: true, at: reading, other: other}
	return consistent
}

// RunID names one epoch of one first pod's counter.
type RunID uint64

// Bracket bounds the first pod's counter at some instant, if both counters are
// within Drift. An agent may hold another allowance than the request that it serves.
type Bracket struct {
	Interval
	Drift Drift
}

// NoBracket bounds nothing.
var NoBracket = Bracket{Interval: Nothing}

// Probe is what an agent has learned of the first pod's counter by asking for it.
// It holds for the allowance, the run and the agent's epoch that it was made with.
type Probe struct {
	drift Drift
	run   RunID
	epoch clock.Epoch
	pod   tracker
	// The question left at asked, and is open until it is answered.
	question int64
	asked    clock.Raw
	open     bool
}

// NewProbe returns a probe that knows nothing yet.
func NewProbe(drift Drift, run RunID, epoch clock.Epoch) Probe {
	return Probe{drift: drift, run: run, epoch: epoch}
}

// Ask is called before a question leaves. Answers to earlier ones no longer count.
func (p *Probe) Ask(now clock.Raw, question int64) { p.question, p.asked, p.open = question, now, true }

// Answer takes in the first pod's counter, and reports whether the bracket is
// now renewed. The counter was read at some moment between the question and now;
// nothing is assumed about which way took the time.
func (p *Probe) Answer(now clock.Instant, question int64, run RunID, counter clock.Raw) (renewed bool) {
	if !p.open || question != p.question || run != p.run || now.Epoch != p.epoch {
		return false
	}
	p.open = false
	if !p.pod.observe(p.drift, now.Raw, Interval{counter, counter.Add(p.drift.AtMost(now.Raw.Sub(p.asked)))}) {
		p.pod = tracker{} // A counter has left the allowance, so this answer proves nothing either.
	}
	return p.pod.known
}

// Bracket bounds the counter of a run's first pod at now, or returns NoBracket.
func (p *Probe) Bracket(now clock.Instant, run RunID) Bracket {
	if run != p.run || now.Epoch != p.epoch {
		return NoBracket
	}
	return Bracket{p.Expect(now.Raw), p.drift}
}

// Expect returns what the bracket would be at another reading, for planning. It is
// empty while nothing is known.
func (p *Probe) Expect(at clock.Raw) Interval {
	if !p.pod.known {
		return Nothing
	}
	return p.pod.otherAt(p.drift, at)
}
