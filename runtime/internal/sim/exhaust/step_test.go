package exhaust

import (
	"slices"
	"time"

	"github.com/sense-operator/sense/runtime/internal/wire"
)

// view is a party with the messages on their way to it.
type view struct {
	*state
	inbox *mail
}

// situation is all else that decides which steps a party can take.
type situation struct {
	now     time.Duration
	rollout *rollout
	// mayFail says that a fault is left, and mayLinger that messages may wait
	// for the second request.
	mayFail, mayLinger bool
	progress
}

// progress is what a step can change of every party's situation.
type progress struct {
	// timedOut says that some party has timed out, and sent a frame again, at this instant.
	timedOut bool
	// secondLeft and done say that the second request has left, and has ended.
	secondLeft, done bool
}

// effect is all that the rest of the fleet can tell of a step. A step with the
// zero effect is silent.
type effect struct {
	sent *mail
	progress
	fault bool
	// excuses are the hosts that may lack a live value from now on, and lacking those that did.
	excuses, lacking set
	// rests says that the party is ready for time to pass.
	rests bool
	err   error
}

// step is one thing that can happen to a party.
type step struct {
	input
	to    view
	lines []string
	effect
}

// steps is the model: it returns all that can happen to a party next.
func (m *memo) steps(v view, s situation) (steps []step) {
	give := func(in input, inbox *mail, fault bool) *step {
		in.at = s.now
		steps = append(steps, m.step(v.state, in, inbox))
		st := &steps[len(steps)-1]
		st.fault = fault
		return st
	}
	timerDue, addressed, messageDue := v.alarm <= s.now, false, false
	if timerDue {
		give(input{verb: wake}, v.inbox, false)
	}
	for i, f := range v.inbox.flights {
		if !v.canReceive(i, s) {
			continue
		}
		addressed, messageDue = true, messageDue || f.queued()
		others := m.without(v.inbox, i)
		give(input{verb: receive, message: f.message}, others, false)
		if s.mayFail && f.queued() {
			give(input{verb: receive, message: f.message}, m.with(others, flight{f.message, echo}), true)
			steps = append(steps, step{
				input: input{verb: withhold, at: s.now, message: f.message},
				to:    view{v.state, m.with(others, flight{f.message, late})}, effect: effect{fault: true},
			})
		}
	}
	if s.done {
		return steps
	}
	if addressed || timerDue && v.who == first {
		for _, o := range s.rollout.news(v.who, v.orders) {
			give(input{verb: configure, orders: o}, v.inbox, false)
		}
	}
	if s.mayFail && (addressed || timerDue) {
		switch {
		case v.who == first:
			give(input{verb: suspend}, v.inbox, true).excuses = everyone
		case !v.crashed:
			give(input{verb: suspend}, v.inbox, true).excuses = only(v.who)
			give(input{verb: crash}, v.inbox, true).excuses = only(v.who)
			fallthrough
		default:
			give(input{verb: restart, orders: v.orders}, v.inbox, true)
		}
	}
	if !timerDue && (!messageDue || s.mayLinger) {
		steps = append(steps, step{input: input{verb: rest}, to: view{v.state, m.aged(v, s)}, effect: effect{rests: true}})
	}
	return steps
}

func (m *memo) step(from *state, in input, inbox *mail) step {
	mv := m.move(from, in)
	return step{in, view{mv.to, inbox}, mv.lines, mv.effect}
}

func (v view) canReceive(i int, s situation) bool {
	switch f := v.inbox.flights[i]; {
	case s.now < v.thaw:
		return false
	case s.done:
		return f.kind == wire.KindReturn || f.kind == wire.KindGathered
	case !f.queued():
		return f.pace == echo || s.timedOut
	case i > 0 && v.inbox.flights[i-1].from == f.from:
		return false
	default:
		return f.pace == prompt || s.secondLeft
	}
}

// aged returns a party's inbox once time has passed.
func (m *memo) aged(v view, s situation) *mail {
	flights := slices.Clone(v.inbox.flights)
	for i := range flights {
		switch f := &flights[i]; {
		case f.pace == echo:
			f.pace = late
		case f.pace == prompt && s.now >= v.thaw:
			f.pace = slow
		}
	}
	return m.inbox(flights)
}
