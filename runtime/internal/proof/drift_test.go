package proof

import (
	"math/big"
	"testing"
	"time"
)

func TestSpansCarryOver(t *testing.T) {
	inManyWorlds(t, 10_000, func(w world) {
		from, to, s, u := w.host(), w.host(), w.span(), w.span()
		span, truth := from.raw(u).Sub(from.raw(s)), to.raw(u).Sub(to.raw(s))
		if least, most := w.drift.AtLeast(span), w.drift.AtMost(span); truth < least || truth > most {
			t.Errorf("%s on one counter is %s on another, outside [%s, %s]", span, truth, least, most)
		}
		if most := w.drift.trueAtMost(span); most < u-s {
			t.Errorf("%s on a counter is truly %s, and not at most %s", span, u-s, most)
		}
	})
}

func TestScalingRoundsUpAndDoesNotOverflow(t *testing.T) {
	inManyWorlds(t, 5000, func(w world) {
		num, den := million+int64(w.drift), million-int64(w.drift)
		if w.IntN(2) == 0 {
			num, den = den, num
		}
		size := []int64{0, den, w.Int64N(1e9) * den, int64(w.span()), int64(7 * MaxSpan)}[w.IntN(5)]
		span := size*(2*w.Int64N(2)-1) + w.Int64N(3) - 1
		// big's division rounds down, so scale the opposite.
		opposite := new(big.Int).Mul(big.NewInt(-span), big.NewInt(num))
		expect(t, "scaled", int64(scaleUp(time.Duration(span), num, den)), -opposite.Div(opposite, big.NewInt(den)).Int64())
	})
}

func TestSpansAreNoWiderThanTheyMustBe(t *testing.T) {
	const us = time.Microsecond
	// At 20%, one counter runs from 2/3 to 3/2 times as fast as another.
	d := Drift(200_000)
	expect(t, "AtMost", d.AtMost(599*us), 901*us)
	expect(t, "AtLeast", d.AtLeast(601*us), 399*us)
	expect(t, "AtMost, backwards", d.AtMost(-601*us), -399*us)
	expect(t, "AtLeast, backwards", d.AtLeast(-599*us), -901*us)
	expect(t, "true time", d.trueAtMost(799*us), 1000*us)
	expect(t, "true time, backwards", d.trueAtMost(-1201*us), -1000*us)
	expect(t, "Widening", Drift(1000).Widening(time.Second).Round(us), 4004*us)
}
