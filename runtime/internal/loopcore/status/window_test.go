package status

import (
	"testing"
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/loopcore/tuple"
)

func TestAWindowSumsUpTheLastTenSecondsOrThreeRequests(t *testing.T) {
	var w Window
	if w.summary() != nil {
		t.Error("a summary of nothing")
	}
	add := func(second int, o tuple.Outcome) { w.Add(clock.Instant{Raw: clock.Raw(second) * 1e9}, &o) }
	add(0, tuple.Outcome{Kind: tuple.Tuple, Bounded: true, Cg: time.Hour})
	add(11, tuple.Outcome{Kind: tuple.Filtered})
	add(12, tuple.Outcome{Kind: tuple.Tuple})
	if sum := w.summary(); sum.Requests != 3 || sum.GreatestCg != time.Hour {
		t.Errorf("of three requests: %+v", sum)
	}
	for i, cg := range []time.Duration{9, 1, 4} {
		add(13+i, tuple.Outcome{Kind: tuple.Tuple, Bounded: true, Cg: cg, WithinLimit: cg < 5})
	}
	want := control.Window{End: clock.Wall(0).Time(), Requests: 5, Tuples: 4, Bounded: 3, WithinLimit: 2, GreatestCg: 9, MedianCg: 4}
	if sum := w.summary(); *sum != want {
		t.Errorf("got %+v, want %+v", *sum, want)
	}
}
