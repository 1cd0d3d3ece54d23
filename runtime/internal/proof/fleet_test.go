package proof

import (
	"time"

	"github.com/sense-operator/sense/runtime/internal/clock"
)

// fleet returns premises of epoch 0 with some stops and two further pods.
func fleet(drift Drift, stops int) *Premises {
	parties := make([]Party, stops)
	for i := range parties {
		parties[i] = Party(i + 1)
	}
	return NewPremises(nil, drift, 0, parties, []Party{101, 102})
}

// roundTrip sends a leg of a request, and brings it back with no waits.
func roundTrip(r *Request, away Interval) *Return {
	back, _ := r.Send(away.Earliest).Back(inEpoch(r.start.Epoch, away.Latest), Wait{})
	return &back
}

// begin starts a request in the epoch of its premises.
func begin(p *Premises, now clock.Raw) *Request { return p.Begin(inEpoch(p.basis.epoch, now)) }

// visit shows the check a reading of a stop's counter, on a leg that takes no time.
func visit(p *Premises, stop int, now, reading clock.Raw) {
	roundTrip(begin(p, now), Point(now)).CheckStop(stop, at(reading))
}

// Rates for expose, in percent.
const (
	tooSlow = 85
	onTime  = 100
	tooFast = 115
)

// expose lets the check see each stop's counter run at some rate for the first second.
func expose(p *Premises, percent ...clock.Raw) {
	for stop, rate := range percent {
		visit(p, stop, 0, 0)
		visit(p, stop, 1000*ms, rate*10*ms)
	}
}

// exposePod lets the check see a further pod's counter run too fast.
func exposePod(p *Premises, pod int) {
	for _, now := range []clock.Raw{0, 1000 * ms} {
		begin(p, now).Send(now).CheckPod(inEpoch(p.basis.epoch, now), pod, at(now*tooFast/100))
	}
}

// place gathers a value of a stop, with some age, on a leg that takes 10 ms.
func place(r *Request, stop int, age time.Duration) Placed {
	roundTrip(r, Interval{r.start.Raw, r.start.Raw + 10*ms}).Join(stop, at(0), 0, NoBracket)
	return r.Place(stop, Ages{age, age})
}

func everyStop(int) bool { return true }

// review decides whose counter is to blame, as a request does before it admits values.
func review(p *Premises, reachable func(int) bool) (withdrawn bool) {
	begin(p, 0).Review(reachable)
	return p.Withdrawn()
}
