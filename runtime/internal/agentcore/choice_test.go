package agentcore

import (
	"math/big"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/sense-operator/sense/runtime/internal/bound"
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

// exactCost is Formula 4 with its extension, times the slack, written straight
// from the header and in exact arithmetic.
func exactCost(now, t, x clock.Raw, h *wire.Header) *big.Int {
	product := func(a, b time.Duration) *big.Int { return new(big.Int).Mul(big.NewInt(int64(a)), big.NewInt(int64(b))) }
	deviations, ages := h.Deviations.With(0), h.Ages.With(h.Alpha)
	deviation, age := x.Sub(t), now.Sub(x)
	cost := product(max(deviations.Least-deviation, deviation-deviations.Greatest, 0), h.Slack)
	free := min(max(age, ages.Least), ages.Greatest)
	cost.Add(cost, product(age-h.Alpha, age-h.Alpha))
	return cost.Sub(cost, product(free-h.Alpha, free-h.Alpha))
}

func TestClosedFormMatchesBruteForce(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	// Whole milliseconds make ties, which the closed form must break the same way.
	upTo := func(most int) time.Duration { return time.Duration(r.IntN(most+1)) * time.Millisecond }
	for round := range 30_000 {
		h := history{limit: 1 + r.IntN(40)}
		var now clock.Raw
		for range 1 + r.IntN(60) {
			if now = now.Add(time.Millisecond + upTo(30)); h.full() {
				h.dropOldest()
			}
			h.push(&Reading{Measured: point(now)})
		}
		header := wire.Header{Alpha: upTo(500), Slack: upTo(500) * time.Duration(r.IntN(3)), Ages: bound.NoAges, Deviations: bound.NoAges}
		for range r.IntN(3) {
			header.Ages, header.Deviations = header.Ages.With(upTo(600)), header.Deviations.With(upTo(400)-200*time.Millisecond)
		}
		wrongClock := []time.Duration{0, 0, time.Hour, -56 * 365 * 24 * time.Hour}[r.IntN(4)]
		target := now.Add(wrongClock - upTo(600))

		want := 0
		for i := range h.count {
			x, best := h.at(i).measured.Mid(), h.at(want).measured.Mid()
			order := exactCost(now, target, x, &header).Cmp(exactCost(now, target, best, &header))
			if order < 0 || order == 0 && x.Sub(target).Abs() < best.Sub(target).Abs() {
				want = i
			}
		}
		a := newAim(now, target, &header)
		if got := a.best(&h); got != want {
			t.Fatalf("round %d: chose entry %d of %d, and brute force %d; aim %+v", round, got, h.count, want, a)
		}
	}
}

func TestWithNoEarlierMembersItIsFormula4(t *testing.T) {
	const now = clock.Raw(100 * time.Second)
	header := wire.Header{Alpha: 4 * time.Second, Slack: 2 * time.Second, Ages: bound.NoAges, Deviations: bound.NoAges}
	// The optimum is t itself, or lies 1/(2μ) from t_now − α on the side of t.
	for ageOfT, want := range map[time.Duration]time.Duration{0: 3 * time.Second, 4500 * time.Millisecond: 4500 * time.Millisecond, time.Hour: 5 * time.Second} {
		if a := newAim(now, now.Add(-ageOfT), &header); now.Sub(a.ideal()) != want {
			t.Errorf("with t %s old, the ideal age is %s, want %s", ageOfT, now.Sub(a.ideal()), want)
		}
	}
}
