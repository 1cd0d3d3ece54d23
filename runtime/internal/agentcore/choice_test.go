package agentcore

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/proof"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

// bruteForce tries every value, straight from the header and in exact arithmetic.
func bruteForce(h *history, now, t clock.Raw, header *wire.Header) int {
	product := func(a, b time.Duration) *big.Int { return new(big.Int).Mul(big.NewInt(int64(a)), big.NewInt(int64(b))) }
	cost := func(i int) *big.Int {
		offCentre := now.Sub(h.mid(i)) - header.Alpha
		return new(big.Int).Add(product(h.mid(i).Sub(t).Abs(), header.Slack), product(offCentre, offCentre))
	}
	optimum := 0
	for i := range h.count {
		if cost(i).Cmp(cost(optimum)) < 0 {
			optimum = i
		}
	}
	nearest := func(ages, deviations proof.Ages) int {
		best := -1
		for i := range h.count {
			age, deviation := now.Sub(h.mid(i)), h.mid(i).Sub(t)
			if ages.With(age) == ages && deviations.With(deviation) == deviations && (best < 0 || deviation.Abs() < h.mid(best).Sub(t).Abs()) {
				best = i
			}
		}
		return best
	}
	if free := nearest(header.Ages, header.Deviations); free >= 0 {
		return free
	}
	allowed := header.Ages.With(header.Alpha - header.Slack/2).With(header.Alpha + header.Slack/2).With(now.Sub(h.mid(optimum)))
	return nearest(allowed, proof.Ages{Least: math.MinInt64, Greatest: math.MaxInt64})
}

func TestClosedFormMatchesBruteForce(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	// Whole milliseconds make ties, which the closed form must break the same way.
	upTo := func(most int) time.Duration { return time.Duration(r.IntN(most+1)) * time.Millisecond }
	rounds := 30_000
	if testing.Short() {
		rounds = 3000
	}
	for round := range rounds {
		h := history{limit: 1 + r.IntN(40)}
		var now clock.Raw
		for range 1 + r.IntN(60) {
			if now = now.Add(time.Millisecond + upTo(30)); h.full() {
				h.dropOldest()
			}
			h.push(&Reading{Measured: proof.Stamp{Interval: proof.Point(now)}})
		}
		header := wire.Header{Alpha: upTo(500), Slack: upTo(500) * time.Duration(r.IntN(3)), Ages: proof.NoAges, Deviations: proof.NoAges}
		for range r.IntN(4) {
			header.Ages, header.Deviations = header.Ages.With(upTo(600)), header.Deviations.With(upTo(400)-200*time.Millisecond)
		}
		wrongClock := []time.Duration{0, 0, time.Hour, -56 * 365 * 24 * time.Hour}[r.IntN(4)]
		target := now.Add(wrongClock - upTo(600))

		want := bruteForce(&h, now, target, &header)
		a := newAim(now, target, &header)
		if got := a.best(&h); got != want {
			t.Fatalf("round %d: chose entry %d of %d, and brute force %d; aim %+v", round, got, h.count, want, a)
		}
	}
}

func TestWithNoEarlierMembersItIsFormula4(t *testing.T) {
	const now = clock.Raw(100 * time.Second)
	header := wire.Header{Alpha: 4 * time.Second, Slack: 2 * time.Second, Ages: proof.NoAges, Deviations: proof.NoAges}
	// The optimum is t itself, or lies 1/(2μ) from t_now − α on the side of t.
	for ageOfT, want := range map[time.Duration]time.Duration{0: 3 * time.Second, 4500 * time.Millisecond: 4500 * time.Millisecond, time.Hour: 5 * time.Second} {
		if a := newAim(now, now.Add(-ageOfT), &header); now.Sub(a.ideal()) != want {
			t.Errorf("with t %s old, the ideal age is %s, want %s", ageOfT, now.Sub(a.ideal()), want)
		}
	}
}
