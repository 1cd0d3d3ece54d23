package proof

import (
	"math/big"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/sense-operator/sense/runtime/internal/clock"
)

// counter runs ppm faster than true time, and ticks each microsecond as the
// coarsest on a Pi does.
type counter struct{ start, ppm int64 }

func (c counter) at(truth time.Duration) clock.Raw {
	exact := new(big.Int).Mul(big.NewInt(int64(truth)), big.NewInt(million+c.ppm))
	return clock.Raw((c.start + exact.Div(exact, big.NewInt(million)).Int64()) / 1000 * 1000)
}

type world struct {
	*rand.Rand
	drift Drift
}

func newWorld(seed uint64) world {
	r := rand.New(rand.NewPCG(seed, 0))
	return world{r, []Drift{0, 40, 1000, 200_000}[r.IntN(4)]}
}

func (w world) counter() counter {
	return counter{w.Int64N(1 << 55), int64(w.drift) * (2*w.Int64N(2) - 1)}
}

// span is zero now and then, since bounds are tightest when nothing takes time.
func (w world) span() time.Duration {
	return time.Duration(w.Int64N([]int64{1, 1e4, 1e9, 1e15}[w.IntN(4)]))
}

// Each of the method's additions is needed for this to hold: both ends of a
// read, both drift factors, and the hull across legs.
func TestGuaranteeCoversTheTrueSpread(t *testing.T) {
	for seed := range uint64(20_000) {
		w := newWorld(seed)
		loopNode, all := w.counter(), Nothing
		first, last := time.Duration(1<<62), time.Duration(0)
		for range 1 + w.IntN(3) {
			member, readStart := w.counter(), w.span()
			measured := readStart + w.span()
			readEnd := measured + w.span()
			join := readEnd + w.span()
			leg := Interval{loopNode.at(max(join-w.span(), 0)), loopNode.at(join + w.span())}

			got := w.drift.Measured(leg, Interval{member.at(readStart), member.at(readEnd)}.AgesAt(member.at(join)))
			if truth := loopNode.at(measured); truth < got.Earliest || truth > got.Latest {
				t.Fatalf("seed %d: measured at %d, outside %v", seed, truth, got)
			}
			all, first, last = all.Hull(got), min(first, measured), max(last, measured)
		}
		if cg := w.drift.Widen(all, loopNode.at(w.span())).Width(); cg < last-first {
			t.Fatalf("seed %d: C_g is %s, and the true spread %s", seed, cg, last-first)
		}
	}
}

func TestFormula1(t *testing.T) {
	const s = clock.Raw(time.Second)
	// Δ = 4 s with ages from 1 s to 3 s gives 6 s, and the allowance adds 16 ms.
	measured := Drift(1000).Measured(Interval{10 * s, 14 * s}, Ages{time.Second, 3 * time.Second})
	if cg := Drift(1000).Widen(measured, 10*s).Width(); cg < 6014*time.Millisecond || cg > 6015*time.Millisecond {
		t.Errorf("C_g = %s", cg)
	}
}

func TestBracketHoldsTheOtherCounter(t *testing.T) {
	for seed := range uint64(5000) {
		w := newWorld(seed)
		own, other := w.counter(), w.counter()
		var b Bracket
		for range 10 {
			// Observations come in any order, and the delay may be all on one side.
			now := 2e15 + w.span()
			if !b.Observe(w.drift, own.at(now), Interval{other.at(now - w.span()), other.at(now + w.span())}) {
				t.Fatalf("seed %d: a counter within the allowance was accused", seed)
			}
			then := 2e15 + w.span()
			if got, truth := b.At(w.drift, own.at(then)), other.at(then); truth < got.Earliest || truth > got.Latest {
				t.Fatalf("seed %d: %d is outside %v", seed, truth, got)
			}
		}
	}
}

func TestBracketNarrowsAndCatchesABadCounter(t *testing.T) {
	const ms = clock.Raw(time.Millisecond)
	var b Bracket
	b.Observe(1000, 0, Interval{-10 * ms, 1 * ms})
	b.Observe(1000, 100*ms, Interval{99 * ms, 110 * ms})
	if width := b.At(1000, 100*ms).Width(); width > 2300*time.Microsecond {
		t.Errorf("two one-sided observations leave a width of %s", width)
	}
	if b.Observe(1000, 950*ms, Interval{1099 * ms, 1101 * ms}) {
		t.Error("a counter 15% slow was not caught")
	}
}
