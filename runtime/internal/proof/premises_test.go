package proof

import (
	"testing"
	"time"

	"github.com/sense-operator/sense/runtime/internal/clock"
)

func TestEditKeepsWhatIsKnownOfEachParty(t *testing.T) {
	old := fleet(1000, 3)
	expose(old, tooFast, onTime, onTime)
	exposePod(old, 0)
	p := NewPremises(old, 1000, 0, []Party{2, 101, 1}, []Party{1, 101})
	expect(t, "a good stop", p.Stop(0), Suspicion{})
	expect(t, "a new stop with a pod's name", p.Stop(1), Suspicion{})
	expect(t, "a suspect stop that moved", p.Stop(2).Suspect, true)
	expect(t, "a new pod with a stop's name", p.Pod(0), Suspicion{})
	expect(t, "a suspect pod that moved", p.Pod(1).Suspect, true)

	visit(p, 0, 2000*ms, 3000*ms)
	expect(t, "a stop is caught by sightings from before the edit", p.Stop(0).Suspect, true)
	expect(t, "requests from before the edit know of it", old.Stop(1).Suspect, true)

	without := NewPremises(p, 1000, 0, []Party{2}, nil)
	expect(t, "a stop that left and came back", NewPremises(without, 1000, 0, []Party{1}, nil).Stop(0), Suspicion{})
}

func TestOnlyTheSameBasisKeepsAnything(t *testing.T) {
	type edit struct {
		drift Drift
		epoch clock.Epoch
	}
	for name, c := range map[string]struct {
		edits []edit
		kept  bool
	}{
		"the same allowance":         {[]edit{{1000, 5}}, true},
		"a greater allowance":        {[]edit{{1001, 5}}, false},
		"a lesser allowance":         {[]edit{{999, 5}}, false},
		"another allowance and back": {[]edit{{2000, 5}, {1000, 5}}, false},
		"a later epoch":              {[]edit{{1000, 6}}, false},
		"an earlier epoch":           {[]edit{{1000, 4}}, false},
	} {
		t.Run(name, func(t *testing.T) {
			stops, pods := []Party{1, 2, 3}, []Party{101}
			p := NewPremises(nil, 1000, 5, stops, pods)
			value := place(begin(p, 0), 0, time.Second)
			expose(p, onTime, tooFast, tooFast)
			exposePod(p, 0)
			review(p, everyStop)
			for _, e := range c.edits {
				p = NewPremises(p, e.drift, e.epoch, stops, pods)
			}
			expect(t, "the stop is suspect", p.Stop(1).Suspect, c.kept)
			expect(t, "the pod is suspect", p.Pod(0).Suspect, c.kept)
			expect(t, "the guarantee is withdrawn", p.Withdrawn(), c.kept)

			r := begin(p, 0)
			expect(t, "the old value is believed", r.Believes(value), c.kept)
			expect(t, "the old value is admitted", r.Admit(value), c.kept)
			r.Admit(place(r, 1, time.Hour))
			r.Admit(place(r, 2, 0))
			claim := r.Conclude()
			expect(t, "the old value is covered", claim.Covers(value), c.kept)
		})
	}
}

// One edit removes a host that is 15% fast and lowers the allowance to suit, while
// that host waits for a dead successor.
func TestRequestKeepsItsAllowanceThroughAnEdit(t *testing.T) {
	run := func(edit func(*Premises)) time.Duration {
		p := fleet(200_000, 2)
		r := begin(p, 0)
		leg := r.Send(0)
		edit(p)
		// The values are read at 0 and 20 ms, and the wait truly takes 100 ms.
		back, _ := leg.Back(at(120*ms), Wait{Sum: Waited(0, 115*ms), Stop: 1})
		for stop := range 2 {
			back.Join(stop, at(0), 0, Bracket{Point(0), 1000})
			r.Admit(r.Place(stop, Ages{}))
		}
		claim := r.Conclude()
		return claim.Cg()
	}
	cg := run(func(p *Premises) { NewPremises(p, 1000, 0, []Party{1}, nil) })
	expect(t, "C_g", cg, run(func(*Premises) {}))
	if cg < 20*time.Millisecond {
		t.Errorf("C_g is %s, and the true spread 20 ms", cg)
	}
}

func TestRequestKeepsItsCounterChecksThroughAnEdit(t *testing.T) {
	old := fleet(200_000, 2)
	r := begin(old, 0)
	p := NewPremises(old, 1000, 0, []Party{1, 2}, nil)
	expose(p, tooFast)
	for _, now := range []clock.Raw{0, 1000 * ms} {
		back := roundTrip(r, Point(now))
		back.CheckStop(0, at(now*tooFast/100))
		back.CheckStop(1, at(now*2))
	}
	expect(t, "15% fast is suspect under the old allowance", r.Suspect(0), false)
	expect(t, "15% fast is suspect under the new", p.Stop(0).Suspect, true)
	expect(t, "the request catches a counter", r.Suspect(1), true)
	expect(t, "the new premises know of that", p.Stop(1).Suspect, false)
}

func TestWithdrawalNeedsMostStopsToAgree(t *testing.T) {
	for name, c := range map[string]struct {
		rates     []clock.Raw
		reachable func(int) bool
		withdrawn bool
	}{
		"none":                      {[]clock.Raw{onTime, onTime}, everyStop, false},
		"half":                      {[]clock.Raw{tooFast, tooFast, onTime, onTime}, everyStop, false},
		"most are fast":             {[]clock.Raw{tooFast, tooFast, onTime}, everyStop, true},
		"most are slow":             {[]clock.Raw{onTime, tooSlow, tooSlow}, everyStop, true},
		"two of five":               {[]clock.Raw{tooSlow, tooSlow, onTime, onTime, onTime}, everyStop, false},
		"most, but both ways":       {[]clock.Raw{tooFast, tooSlow, onTime}, everyStop, false},
		"the only one seen":         {[]clock.Raw{tooSlow}, everyStop, true},
		"the only one reachable":    {[]clock.Raw{onTime, onTime, tooSlow}, func(stop int) bool { return stop == 2 }, true},
		"most, but are unreachable": {[]clock.Raw{tooSlow, tooSlow, onTime}, func(stop int) bool { return stop == 2 }, false},
	} {
		p := fleet(1000, 5)
		expose(p, c.rates...)
		expect(t, name, review(p, c.reachable), c.withdrawn)
	}
}

func TestWithdrawalFollowsTheEvidence(t *testing.T) {
	noStop := func(int) bool { return false }
	for _, rate := range []clock.Raw{tooSlow, tooFast} {
		p := fleet(1000, 2)
		expose(p, rate, onTime)
		expect(t, "with one suspect of two", review(p, everyStop), false)
		expect(t, "once the good stop is gone", review(p, func(stop int) bool { return stop == 0 }), true)
		expect(t, "with no stop to ask", review(p, noStop), true)
		expect(t, "once the good stop is back", review(p, everyStop), false)
	}

	p := fleet(1000, 1)
	expose(p, tooFast)
	expect(t, "before a review", p.Withdrawn(), false)
	expect(t, "after it", review(p, everyStop), true)
	visit(p, 0, 31_000*ms, 31_150*ms)
	expect(t, "after the probation", review(p, everyStop), false)
}

// A review walks over every stop, which a healthy loop must not pay for at each tuple.
func TestReviewIsFreeWithoutSuspects(t *testing.T) {
	p, asked := fleet(1000, 3), 0
	counting := func(int) bool { asked++; return true }
	expose(p, onTime, onTime, onTime)
	review(p, counting)
	expect(t, "stops asked about", asked, 0)

	visit(p, 0, 2000*ms, 3000*ms)
	visit(p, 0, 32_000*ms, 33_000*ms)
	review(p, everyStop)
	review(p, counting)
	expect(t, "stops asked about after a pardon", asked, 0)
}
