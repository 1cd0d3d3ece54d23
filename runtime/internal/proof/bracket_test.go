package proof

import (
	"testing"
	"time"

	"github.com/sense-operator/sense/runtime/internal/clock"
)

func TestBracketHoldsThePodsCounter(t *testing.T) {
	inManyWorlds(t, 3000, func(w world) {
		agent, pod, probe := w.host(), w.host(), NewProbe(w.drift, 0, 0)
		var now time.Duration
		for question := range int64(6) {
			// The delay may be all on one side.
			asked := now + w.span()
			replied := asked + w.span()
			now = replied + w.span()
			probe.Ask(agent.raw(asked), question)
			expect(t, "renewed", probe.Answer(agent.at(now), question, 0, pod.raw(replied)), true)
			then := now + w.span() - w.span()
			expectWithin(t, "the pod's counter", pod.raw(then), probe.Bracket(agent.at(then), 0).Interval)
		}
	})
}

// exchange asks a question and takes in its answer, in run 0 and epoch 0.
func exchange(p *Probe, asked, now, counter clock.Raw) bool {
	p.Ask(asked, 1)
	return p.Answer(at(now), 1, 0, counter)
}

func TestProbesNarrowTheBracket(t *testing.T) {
	p := NewProbe(1000, 0, 0)
	exchange(&p, -11*ms, 0, -10*ms)
	exchange(&p, 89*ms, 100*ms, 99*ms)
	if width := p.Expect(100 * ms).Width(); width > 2300*time.Microsecond {
		t.Errorf("two one-sided probes leave a width of %s", width)
	}
}

func TestContradictionVoidsTheBracket(t *testing.T) {
	p := NewProbe(1000, 0, 0)
	exchange(&p, 0, ms, 0)
	expect(t, "renewed by a counter 15% fast", exchange(&p, 1000*ms, 1001*ms, 1150*ms), false)
	expect(t, "the bracket", p.Bracket(at(1001*ms), 0).Interval, Nothing)
	expect(t, "renewed afresh", exchange(&p, 2000*ms, 2001*ms, 2300*ms), true)
	expectWithin(t, "the new answer", 2300*ms, p.Expect(2001*ms))
}

func TestOnlyTheAnswerToTheOpenQuestionCounts(t *testing.T) {
	const run, epoch = 5, 7
	p := NewProbe(1000, run, epoch)
	now := inEpoch(epoch, 10*ms)
	expect(t, "an answer before any question", p.Answer(now, 0, run, 0), false)
	p.Ask(0, 1)
	p.Ask(9*ms, 2)
	for _, other := range []int{-1, 1} {
		expect(t, "an answer to another question", p.Answer(now, int64(2+other), run, 0), false)
		expect(t, "an answer from another run", p.Answer(now, 2, RunID(run+other), 0), false)
		expect(t, "an answer in another epoch", p.Answer(inEpoch(clock.Epoch(epoch+other), 10*ms), 2, run, 0), false)
	}
	expect(t, "the bracket so far", p.Bracket(now, run).Interval, Nothing)

	expect(t, "the answer", p.Answer(now, 2, run, 500*ms), true)
	want := Bracket{Interval{500*ms - 2003, (500 * ms).Add(Drift(1000).AtMost(time.Millisecond)) + 2003}, 1000}
	expect(t, "the bracket", p.Bracket(now, run), want)
	expect(t, "the answer again", p.Answer(now, 2, run, 500*ms), false)
	for _, other := range []int{-1, 1} {
		expect(t, "the bracket for another run", p.Bracket(now, RunID(run+other)), NoBracket)
		expect(t, "the bracket in another epoch", p.Bracket(inEpoch(clock.Epoch(epoch+other), 10*ms), run), NoBracket)
	}
	expect(t, "NoBracket is empty", NoBracket.Empty(), true)
}
