package proof

import (
	"slices"
	"testing"
	"time"
	"unsafe"

	"github.com/sense-operator/sense/runtime/internal/clock"
)

// measurement is a value with the true time at which it was measured.
type measurement struct {
	Placed
	truth time.Duration
}

// gather plays one leg in true time: a read, a probe, a hold, a join and some waits.
func (w world) gather(r *Request, pod host, stop int, sent time.Duration) measurement {
	agent := w.host()
	arrived := sent + w.span()
	joined := arrived + w.span()

	finished := joined - w.span()
	measured := finished - w.span()
	called := finished - w.span()
	stamp := Read(agent.at(called), agent.at(finished), max(called-measured, 0))

	probe := NewProbe(min(w.drift+Drift(w.IntN(2)), MaxDrift), 0, 0)
	if w.IntN(2) == 0 {
		answered := joined - w.span()
		replied := answered - w.span()
		exchange(&probe, agent.raw(replied-w.span()), agent.raw(answered), pod.raw(replied))
	}

	now, wait := joined, Wait{Stop: stop}
	for range w.IntN(4) {
		waiter, since := w.host(), now+w.span()
		now = since + w.span()
		wait.Sum += Waited(waiter.raw(since), waiter.raw(now))
	}

	back, _ := r.Send(pod.raw(sent)).Back(pod.at(now+w.span()), wait)
	back.Join(stop, agent.at(joined), Held(agent.raw(arrived), agent.raw(joined)), probe.Bracket(agent.at(joined), 0))
	if spilled := w.IntN(2) == 0; spilled {
		return measurement{r.Place(stop, r.AgesOf(stop, stamp)), measured}
	}
	return measurement{r.Place(stop, stamp.AgesAt(agent.at(joined))), measured}
}

func TestClaimCoversTheTruth(t *testing.T) {
	inManyWorlds(t, 20_000, func(w world) {
		p, pod, began := fleet(w.drift, 3), w.host(), w.span()
		start := clock.Instant{Raw: pod.raw(began), Wall: clock.Wall(w.Int64N(1 << 62))}
		r := p.Begin(start)
		var values []measurement
		for stop := range 1 + w.IntN(3) {
			from, sent := r, began+w.span()
			if substitute := w.IntN(4) == 0; substitute {
				sent = began - w.span()
				from = p.Begin(pod.at(sent))
			}
			v := w.gather(from, pod, stop, sent)
			expectWithin(t, "a measurement", pod.raw(v.truth), v.Interval())
			expect(t, "admitted", r.Admit(v.Placed), true)
			values = append(values, v)
		}

		claim := r.Conclude()
		expect(t, "bounded", claim.Bounded(), true)
		earliest, latest := claim.Times()
		expect(t, "latest less earliest", latest.Sub(earliest), claim.Cg())
		var truths []time.Duration
		for _, v := range values {
			expect(t, "covered", claim.Covers(v.Placed), true)
			from, until := claim.TimesOf(v.Placed)
			if wall := start.Wall.Add(v.truth - began); !slices.IsSorted([]clock.Wall{earliest, from, wall, until, latest}) {
				t.Errorf("measured at %d, with the times [%d, %d] in a tuple of [%d, %d]", wall, from, until, earliest, latest)
			}
			truths = append(truths, v.truth)
		}
		if spread := slices.Max(truths) - slices.Min(truths); claim.Cg() < spread {
			t.Errorf("C_g is %s, and the true spread %s", claim.Cg(), spread)
		}
	})
}

func TestFormula1(t *testing.T) {
	// Δ = 4 s with ages from 1 s to 3 s gives 6 s, and the allowance adds 14 ms.
	r := fleet(1000, 1).Begin(clock.Instant{Raw: 10_000 * ms, Wall: clock.Wall(time.Hour)})
	roundTrip(r, Interval{10_000 * ms, 14_000 * ms}).Join(0, at(0), 0, NoBracket)
	all, one := r.Place(0, Ages{time.Second, 3 * time.Second}), r.Place(0, Ages{2 * time.Second, 2 * time.Second})
	r.Admit(all)
	expect(t, "admitted", r.Admitted(), all.Interval())
	expect(t, "C_g in the making", r.Guarantee(r.Admitted()).Truncate(time.Millisecond), 6014*time.Millisecond)

	claim := r.Conclude()
	inMillis := func(earliest, latest clock.Wall) [2]int64 {
		return [2]int64{earliest.Sub(clock.Wall(time.Hour)).Milliseconds(), latest.Sub(clock.Wall(time.Hour)).Milliseconds()}
	}
	expect(t, "C_g", claim.Cg().Truncate(time.Millisecond), 6014*time.Millisecond)
	expect(t, "the tuple's times", inMillis(claim.Times()), [2]int64{-3009, 3005})
	expect(t, "one value's times", inMillis(claim.TimesOf(one)), [2]int64{-2006, 2006})
}

func TestPlaceNeedsAJoinAndTrueAges(t *testing.T) {
	r := begin(fleet(1000, 2), 0)
	place(r, 0, 0)
	expect(t, "a stop that did not join", r.Place(1, Ages{}), Placed{})
	for _, ages := range []Ages{NoAges, {-1, 5}, {6, 5}, {0, MaxSpan + 1}} {
		expect(t, "impossible ages", r.Place(0, ages), Placed{})
	}
	for _, ages := range []Ages{{}, {0, MaxSpan}, {MaxSpan, MaxSpan}} {
		expect(t, "possible ages are believed", r.Believes(r.Place(0, ages)), true)
	}
}

func TestSpilledValueIsAgedAtItsStopsJoin(t *testing.T) {
	r := begin(fleet(1000, 3), 0)
	back := roundTrip(r, Interval{0, ms})
	back.Join(0, inEpoch(3, 900), 0, NoBracket)
	back.Join(1, inEpoch(3, 200), 0, NoBracket)
	expect(t, "ages", r.AgesOf(1, Stamp{3, Interval{100, 150}}), Ages{50, 100})
	expect(t, "of another epoch", r.AgesOf(1, Stamp{2, Interval{100, 150}}), NoAges)
	expect(t, "read after the join", r.AgesOf(1, Stamp{3, Interval{100, 201}}), NoAges)
	expect(t, "of a stop that did not join", r.AgesOf(2, Stamp{0, Interval{-100, -50}}), NoAges)
}

func TestZeroValuesHoldNothing(t *testing.T) {
	r := begin(fleet(1000, 1), 0)
	expect(t, "the interval of no value", Placed{}.Interval(), Nothing)
	expect(t, "no value is admitted", r.Admit(Placed{}), false)
	value := place(r, 0, 0)
	r.Admit(value)
	claim := r.Conclude()
	expect(t, "no value is covered", claim.Covers(Placed{}), false)

	for _, empty := range []Claim{{}, begin(r.premises, 0).Conclude()} {
		expect(t, "an empty claim is bounded", empty.Bounded(), false)
		expect(t, "an empty claim covers a value", empty.Covers(value), false)
		expect(t, "an empty claim covers no value", empty.Covers(Placed{}), false)
	}
}

func TestSuspectsValuesAreNotBelieved(t *testing.T) {
	p := fleet(1000, 3)
	earlier := place(begin(p, 0), 1, 0)
	expose(p, onTime, tooSlow, onTime)
	r := begin(p, 2000*ms)
	good, bad := place(r, 0, 0), place(r, 1, time.Second)
	r.Review(everyStop)
	expect(t, "a good stop's value", r.Admit(good), true)
	expect(t, "a suspect's value", r.Admit(bad), false)
	expect(t, "a value from before it was caught", r.Admit(earlier), false)
	expect(t, "admitted", r.Admitted(), good.Interval())
	claim := r.Conclude()
	expect(t, "bounded", claim.Bounded(), true)
}

func TestWithdrawnClaimKeepsItsValuesAndHasNoBound(t *testing.T) {
	p := fleet(1000, 1)
	expose(p, tooSlow)
	r := begin(p, 2000*ms)
	value := place(r, 0, 0)
	r.Review(everyStop)
	expect(t, "admitted", r.Admit(value), true)
	claim := r.Conclude()
	expect(t, "covered", claim.Covers(value), true)
	expect(t, "bounded", claim.Bounded(), false)
}

func TestClaimCoversOnlyWhatLiesWithinIt(t *testing.T) {
	r := begin(fleet(1000, 2), 0)
	r.Admit(place(r, 0, time.Second))
	r.Admit(place(r, 1, 3*time.Second))
	claim := r.Conclude()
	for age, want := range map[time.Duration]bool{time.Second - 5: false, time.Second: true, 2 * time.Second: true, 3 * time.Second: true, 3*time.Second + 5: false} {
		expect(t, "a value of age "+age.String(), claim.Covers(claim.Place(0, Ages{age, age})), want)
	}
}

func TestClaimNeverChanges(t *testing.T) {
	p := fleet(1000, 2)
	r := begin(p, 0)
	r.Admit(place(r, 0, 0))
	claim := r.Conclude()
	cg := claim.Cg()

	_, ok := roundTrip(r, Interval{0, ms}).Join(1, at(0), 0, NoBracket)
	expect(t, "a late frame joins", ok, false)
	r.Admit(r.Place(0, Ages{time.Hour, time.Hour}))
	expose(p, tooFast, tooFast)
	review(p, everyStop)

	expect(t, "the late stop's value", claim.Place(1, Ages{}), Placed{})
	expect(t, "C_g", claim.Cg(), cg)
	expect(t, "bounded", claim.Bounded(), true)
}

func TestClaimCountsItsJoins(t *testing.T) {
	claim := begin(fleet(1000, 100), 0).Conclude()
	expect(t, "size", claim.Size(), int(unsafe.Sizeof([100]join{})))
}
