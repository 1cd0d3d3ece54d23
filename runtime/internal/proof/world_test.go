package proof

import (
	"math/big"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/sense-operator/sense/runtime/internal/clock"
)

// host is a modelled counter. It changes its rate once, and ticks each microsecond
// as the coarsest on a Pi does.
type host struct {
	offset              int64
	change              time.Duration
	ppmBefore, ppmAfter int64
}

func (h host) raw(truth time.Duration) clock.Raw {
	ppm := h.ppmBefore
	if truth > h.change {
		ppm = h.ppmAfter
	}
	exact := new(big.Int).Mul(big.NewInt(int64(truth-h.change)), big.NewInt(1e6+ppm))
	return clock.Raw((h.offset + exact.Div(exact, big.NewInt(1e6)).Int64()) / 1000 * 1000)
}

func (h host) at(truth time.Duration) clock.Instant { return at(h.raw(truth)) }

// world draws hosts and true times. It prefers the edges, where bounds are tightest.
type world struct {
	*rand.Rand
	drift Drift
	// longest keeps a world's spans of one size, so that no bound is lost in another's slack.
	longest int64
}

// inManyWorlds runs a property for each of many seeds, until it fails.
func inManyWorlds(t *testing.T, seeds uint64, property func(world)) {
	t.Helper()
	if testing.Short() {
		seeds /= 10
	}
	for seed := range seeds {
		r := rand.New(rand.NewPCG(seed, 0))
		property(world{r, []Drift{0, 40, 1000, 200_000, MaxDrift}[r.IntN(5)], []int64{3e3, 1e6, 1e9, 1e15}[r.IntN(4)]})
		if t.Failed() {
			t.Fatalf("with seed %d", seed)
		}
	}
}

func (w world) host() host {
	edge := func() int64 { return int64(w.drift) * (2*w.Int64N(2) - 1) }
	return host{1<<57 + w.Int64N(1<<55), w.span(), edge(), edge()}
}

// span is often zero, since bounds are tightest when nothing takes time.
func (w world) span() time.Duration { return time.Duration(w.Int64N(w.longest) * w.Int64N(2)) }

// ms is a millisecond on a counter.
const ms = clock.Raw(time.Millisecond)

func at(r clock.Raw) clock.Instant { return clock.Instant{Raw: r} }

func inEpoch(epoch clock.Epoch, r clock.Raw) clock.Instant {
	return clock.Instant{Raw: r, Epoch: epoch}
}

func expect[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

func expectWithin(t *testing.T, what string, truth clock.Raw, i Interval) {
	t.Helper()
	if truth < i.Earliest || truth > i.Latest {
		t.Errorf("%s was at %d, outside %v", what, truth, i)
	}
}
