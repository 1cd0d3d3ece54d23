package digits

import (
	"math"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func TestRounding(t *testing.T) {
	for seconds, want := range map[float64][2]string{
		0: {"0s", "0s"}, 0.0124: {"12.4ms", "12.4ms"}, 0.01241: {"12.4ms", "12.5ms"}, 0.9996: {"1s", "1s"},
		-0.01249: {"-12.5ms", "-12.4ms"}, 7200.2: {"2h0m0s", "2h0m1s"},
	} {
		if got := [2]string{Round(Seconds(seconds)).String(), Up(Seconds(seconds)).String()}; got != want {
			t.Errorf("%g s: got %v, want %v", seconds, got, want)
		}
	}
	if Up(math.MaxInt64) != math.MaxInt64 || Seconds(1e300) < 290*365*24*time.Hour {
		t.Error("a long duration overflowed")
	}
}

func TestUpNeverRoundsDown(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d := time.Duration(rapid.Int64Min(0).Draw(t, "d"))
		if got := Up(d); got < d || got-d > d/100 {
			t.Fatalf("%d became %d", d, got)
		}
	})
}
