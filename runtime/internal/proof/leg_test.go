package proof

import (
	"math"
	"testing"
	"time"

	"github.com/sense-operator/sense/runtime/internal/clock"
)

func TestEachLegHasItsOwnStart(t *testing.T) {
	r := begin(fleet(1000, 1), 0)
	first, retry := r.Send(ms), r.Send(50*ms)
	late, _ := first.Back(at(60*ms), Wait{})
	prompt, _ := retry.Back(at(61*ms), Wait{})
	expect(t, "the first leg", late.Joins(), Interval{ms, 60 * ms})
	expect(t, "the retry", prompt.Joins(), Interval{50 * ms, 61 * ms})
}

func TestLegDoesNotOutliveItsEpoch(t *testing.T) {
	leg := begin(NewPremises(nil, 1000, 7, nil, nil), 0).Send(0)
	for epoch, want := range map[clock.Epoch]bool{6: false, 7: true, 8: false} {
		_, ok := leg.Back(inEpoch(epoch, ms), Wait{})
		expect(t, "back", ok, want)
	}
}

func TestWhichWaitsCount(t *testing.T) {
	const drift, sum = Drift(1000), 60 * time.Millisecond
	p := fleet(drift, 3)
	expose(p, onTime, tooFast)
	exposePod(p, 0)
	const long = clock.Raw(2 * MaxSpan)
	for name, c := range map[string]struct {
		wait   Wait
		now    clock.Raw
		counts bool
	}{
		"of parties that began the request": {Wait{sum, 0, 1}, 100 * ms, true},
		"of a stop not yet checked":         {Wait{sum, 2, 1}, 100 * ms, true},
		"of a strange stop":                 {Wait{sum, Stranger, 1}, 100 * ms, false},
		"of a strange pod":                  {Wait{sum, 0, Stranger}, 100 * ms, false},
		"of a suspect stop":                 {Wait{sum, 1, 1}, 100 * ms, false},
		"of a suspect pod":                  {Wait{sum, 0, 0}, 100 * ms, false},
		"longer than the leg":               {Wait{sum, 0, 1}, 50 * ms, false},
		"of the longest span":               {Wait{MaxSpan, 0, 1}, long, true},
		"longer than that":                  {Wait{MaxSpan + 1, 0, 1}, long, false},
	} {
		want := Interval{0, c.now}
		if c.counts {
			want.Latest = c.now.Add(-drift.AtLeast(c.wait.Sum))
		}
		back, _ := begin(p, 0).Send(0).Back(at(c.now), c.wait)
		expect(t, "a wait "+name, back.Joins(), want)
	}
}

func TestWhatNarrowsAJoin(t *testing.T) {
	const drift, held = Drift(1000), 30 * time.Millisecond
	away, long := Interval{100 * ms, 200 * ms}, Interval{0, clock.Raw(2 * MaxSpan)}
	afterHold, bracket := away.Earliest.Add(drift.AtLeast(held)), Interval{120 * ms, 140 * ms}
	for name, c := range map[string]struct {
		away    Interval
		held    time.Duration
		bracket Bracket
		want    Interval
	}{
		"nothing":                          {away, 0, NoBracket, away},
		"a hold":                           {away, held, NoBracket, Interval{afterHold, away.Latest}},
		"a hold longer than the leg":       {away, time.Second, NoBracket, away},
		"a hold of the longest span":       {long, MaxSpan, NoBracket, Interval{clock.Raw(drift.AtLeast(MaxSpan)), long.Latest}},
		"a longer hold":                    {long, MaxSpan + 1, NoBracket, long},
		"a bracket":                        {away, 0, Bracket{bracket, drift}, bracket},
		"a bracket and a hold":             {away, held, Bracket{bracket, drift}, Interval{afterHold, bracket.Latest}},
		"a bracket of a greater allowance": {away, 0, Bracket{bracket, drift + 1}, bracket},
		"a bracket of a lesser allowance":  {away, 0, Bracket{bracket, drift - 1}, away},
		"a bracket of no allowance":        {away, 0, Bracket{bracket, 0}, away},
		"a bracket wider than the leg":     {away, 0, Bracket{long, drift}, away},
		"a bracket that misses the leg":    {away, 0, Bracket{Point(0), drift}, away},
	} {
		within, ok := roundTrip(begin(fleet(drift, 1), 0), c.away).Join(0, at(0), c.held, c.bracket)
		expect(t, name, within, c.want)
		expect(t, name+" joins", ok, true)
	}
}

func TestNegativeSpansCannotWrapAround(t *testing.T) {
	// At the greatest allowance this span is tripled, and in 64 bits that is positive.
	const span = math.MinInt64/3*2 + MaxSpan/3
	away := Interval{0, clock.Raw(2 * MaxSpan)}
	back, _ := begin(fleet(MaxDrift, 1), 0).Send(away.Earliest).Back(at(away.Latest), Wait{Sum: span})
	expect(t, "after such a wait", back.Joins(), away)
	within, _ := back.Join(0, at(0), span, NoBracket)
	expect(t, "after such a hold", within, away)
}

func TestStopJoinsOnce(t *testing.T) {
	r := begin(fleet(1000, 2), 0)
	first := place(r, 0, time.Second)
	retry := roundTrip(r, Interval{50 * ms, 60 * ms})
	within, ok := retry.Join(0, at(ms), 0, NoBracket)
	expect(t, "a second join", ok, false)
	expect(t, "its bounds", within, Nothing)
	expect(t, "the value after it", r.Place(0, Ages{time.Second, time.Second}), first)
	_, ok = retry.Join(1, at(ms), 0, NoBracket)
	expect(t, "another stop's join", ok, true)
}

// A wait rests on another's counter. If that is fast, a good one must not be blamed.
func TestCountersAreCheckedAgainstTheWholeLeg(t *testing.T) {
	p := fleet(1000, 2)
	visit(p, 0, 0, 0)
	back, _ := begin(p, 0).Send(0).Back(at(100*ms), Wait{Sum: 90 * time.Millisecond, Stop: 1})
	back.CheckStop(0, at(50*ms))
	expect(t, "suspect", p.Stop(0).Suspect, false)
}

func TestPodIsNotCheckedAcrossABreak(t *testing.T) {
	p := fleet(1000, 1)
	leg := begin(p, 0).Send(0)
	leg.CheckPod(at(ms), 1, at(0))
	leg.CheckPod(inEpoch(1, 2*ms), 1, at(1000*ms))
	expect(t, "suspect after the first pod's suspend", p.Pod(1).Suspect, false)
	leg.CheckPod(at(3*ms), 1, inEpoch(1, 1000*ms))
	expect(t, "suspect after its own restart", p.Pod(1).Suspect, false)
	leg.CheckPod(at(4*ms), 1, inEpoch(1, 2000*ms))
	expect(t, "suspect with no break", p.Pod(1).Suspect, true)
	expect(t, "the other pod is suspect", p.Pod(0).Suspect, false)
}
