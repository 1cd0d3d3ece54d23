package proof

import (
	"math"
	"testing"
	"time"

	"github.com/sense-operator/sense/runtime/internal/clock"
)

func TestCounterWithinTheAllowanceIsNeverAccused(t *testing.T) {
	inManyWorlds(t, 3000, func(w world) {
		p, pod, other := fleet(w.drift, 1), w.host(), w.host()
		for range 10 {
			// Legs come back in any order, and the delay may be all on one side.
			visited := w.span()
			sent, returned := pod.raw(visited-w.span()), pod.at(visited+w.span())
			leg := begin(p, sent).Send(sent)
			back, _ := leg.Back(returned, Wait{})
			back.CheckStop(0, other.at(visited))
			leg.CheckPod(returned, 0, other.at(visited))
			expect(t, "the stop", p.Stop(0), Suspicion{})
			expect(t, "the pod", p.Pod(0), Suspicion{})
		}
	})
}

// watched is a stop's counter, at an allowance of 1000 ppm, with a visit each second.
type watched struct {
	*Premises
	roundTrip    time.Duration
	now, reading clock.Raw
}

func watch(roundTrip time.Duration) *watched {
	w := &watched{Premises: fleet(1000, 1), roundTrip: roundTrip, now: 5000 * ms, reading: -7000 * ms}
	w.run(0, 1)
	return w
}

func (w *watched) run(ppm clock.Raw, seconds int) {
	for range seconds {
		w.now, w.reading = w.now+1000*ms, w.reading+1000*ms+1000*ppm
		away := Interval{w.now.Add(-w.roundTrip / 2), w.now.Add(w.roundTrip / 2)}
		roundTrip(begin(w.Premises, away.Earliest), away).CheckStop(0, at(w.reading))
	}
}

// secondsUntil runs the counter until it is suspect, or no longer so, for two hours at most.
func (w *watched) secondsUntil(suspect bool, ppm clock.Raw) (seconds int) {
	for ; w.Stop(0).Suspect != suspect && seconds < 7200; seconds++ {
		w.run(ppm, 1)
	}
	return seconds
}

// runUntilProofs runs the counter until there are some more proofs against it.
func (w *watched) runUntilProofs(ppm clock.Raw, proofs int) {
	for seconds := 0; proofs > 0 && seconds < 7200; seconds++ {
		if w.run(ppm, 1); w.stops[0].lastProof == w.now {
			proofs--
		}
	}
}

func (w *watched) ppm() int { return int(math.Round(w.Stop(0).PPM)) }

func TestBadCounterIsCaughtOnceItCanBeProved(t *testing.T) {
	for _, c := range []struct {
		ppm     clock.Raw
		seconds int
	}{{-150_000, 1}, {150_000, 1}, {3100, 10}, {-3100, 10}} {
		w := watch(10 * time.Millisecond)
		expect(t, "seconds until it is caught", w.secondsUntil(true, c.ppm), c.seconds)
		expect(t, "its rate", w.ppm(), int(c.ppm))
		expect(t, "a request suspects it", begin(w.Premises, 0).Suspect(0), true)
	}
}

func TestRestartClearsSuspicion(t *testing.T) {
	p := fleet(1000, 1)
	expose(p, tooFast)
	restarted := func(now, reading clock.Raw) Suspicion {
		roundTrip(begin(p, now), Point(now)).CheckStop(0, inEpoch(1, reading))
		return p.Stop(0)
	}
	expect(t, "after the restart", restarted(2000*ms, 0), Suspicion{})
	expect(t, "when it runs wrong again", restarted(3000*ms, 500*ms), Suspicion{true, -500_000})
	expect(t, "after an edit", NewPremises(p, 1000, 0, []Party{1}, nil).Stop(0), p.Stop(0))
}

func TestRateIsMeasuredFromRecentSightings(t *testing.T) {
	// The base is renewed at each sixteenth sighting, and used from the next renewal on.
	// So after 100 good seconds, it is the 80th sighting, 21 s before the proof.
	w := watch(0)
	w.run(0, 99)
	w.run(210_000, 1)
	expect(t, "the rate at the first proof", w.ppm(), 10_000)
	w.run(210_000, 1)
	expect(t, "the rate at the second", w.ppm(), 210_000)
}

func TestRateMovesOnlyWhenItIsWellOff(t *testing.T) {
	for _, sign := range []clock.Raw{-1, 1} {
		for next, want := range map[clock.Raw]clock.Raw{104_900: 100_000, 95_100: 100_000, 105_100: 105_100, 94_900: 94_900} {
			w := watch(0)
			w.run(sign*100_000, 1)
			w.run(sign*next, 1)
			expect(t, "the rate", w.ppm(), int(sign*want))
		}
	}
}

func TestRateOfASuspectIsMeasuredFromItsFirstProof(t *testing.T) {
	w := watch(0)
	w.run(100_000, 1)
	for range 4 {
		w.run(0, 19)
		w.run(100_000, 1)
	}
	w.run(400_000, 1)
	expect(t, "the rate", w.ppm(), 800_000/81+1)
}

func TestNewFaultHasANewRate(t *testing.T) {
	w := watch(0)
	w.run(10_000, 1)
	w.run(0, 30)
	w.run(31*10_100, 1)
	expect(t, "the rate", w.ppm(), 10_100)
}

func TestProofInNoTimeGivesNoRate(t *testing.T) {
	p := fleet(1000, 1)
	visit(p, 0, 0, 0)
	visit(p, 0, 0, ms)
	expect(t, "the stop", p.Stop(0), Suspicion{Suspect: true})
}

func TestProbation(t *testing.T) {
	for name, c := range map[string]struct {
		roundTrip       time.Duration
		ppm             clock.Raw
		proofs, seconds int
	}{
		"of one proof":               {100 * time.Millisecond, 3000, 1, 30},
		"of quick proofs":            {10 * time.Millisecond, 150_000, 3, 30},
		"of proofs that take 62.5 s": {100 * time.Millisecond, 3600, 2, 250},
		"of a slow counter":          {100 * time.Millisecond, -3600, 2, 250},
		"of proofs that take 1000 s": {time.Second, 3000, 2, 3600},
	} {
		w := watch(c.roundTrip)
		w.runUntilProofs(c.ppm, c.proofs)
		if seconds := w.secondsUntil(false, 0); seconds != c.seconds {
			t.Errorf("the probation %s is %d s, and not %d s", name, seconds, c.seconds)
		}
	}
}

func TestLateFrameDoesNotUndoAPardon(t *testing.T) {
	p := fleet(1000, 1)
	expose(p, tooFast)
	visit(p, 0, 31_000*ms, 31_150*ms)
	visit(p, 0, 30_000*ms, 30_150*ms)
	expect(t, "suspect", p.Stop(0).Suspect, false)
}

// The mean rate of a counter that jumps says little of how often it will be caught.
func TestProbationOfAJumpingCounter(t *testing.T) {
	w := watch(10 * time.Millisecond)
	w.run(30_000, 1)
	w.run(0, 19)
	w.run(30_000, 1)
	expect(t, "the probation after proofs 20 s apart", w.secondsUntil(false, 0), 80)
}
