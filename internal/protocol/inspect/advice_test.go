package inspect

import (
	"strings"
	"testing"
)

func TestABoundIsRoundedUpAndNoFurther(t *testing.T) {
	for seconds, want := range map[float64]string{0: "0s", 0.0124: "12.4ms", 0.012401: "12.5ms", 1e-9: "1ns", 7200.1: "2h0m1s"} {
		if got := Bound(seconds); got != want {
			t.Errorf("%g: got %s, want %s", seconds, got, want)
		}
	}
}

func TestAdviceFitsTheMiss(t *testing.T) {
	missed := &Window{Tuples: 10, Bounded: 10, WithinLimit: 7, GreatestCgSeconds: new(0.3001)}
	for want, status := range map[string]Status{
		"":                                 {Window: &Window{Requests: 10}},
		"no guarantee":                     {Window: &Window{Tuples: 10}},
		"Mend the faults first: a retry":   {Window: missed, Faults: []Fault{{}}},
		"maxCoherenceGuarantee above 301m": {Window: missed},
		"shorten spec.reads.interval":      {Infeasible: &Infeasible{Reason: "LongReadInterval"}},
		"Raise that limit to 2s":           {Infeasible: &Infeasible{Reason: "FromALaterVersion", LeastLimitSeconds: 2}},
	} {
		if got := strings.Join(status.Advice(), " "); !strings.Contains(got, want) || (got == "") != (want == "") {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
