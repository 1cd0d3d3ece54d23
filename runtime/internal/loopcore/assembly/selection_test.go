package assembly

import (
	"testing"
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

func positive(member string) []control.Comparison {
	return []control.Comparison{{Member: member, Channel: "v", Operator: control.GreaterThan}}
}

func TestWhoseJudgementCounts(t *testing.T) {
	const (
		emitted, emittedHidden = "a=1 b=1 c=1 d=1", "a= b=1 c=1 d=1"
		failed, missing        = "Filtered a ComparisonFailed", "Filtered a ValueMissing"
	)
	current, outdated, first := func(*answer) {}, func(a *answer) { a.Comparisons += 2 }, func(a *answer) { a.Setup, a.Comparisons = 0, 0 }
	for name, test := range map[string]struct {
		agent   func(*answer)
		verdict wire.Verdict
		// value is 0 if the projection hides it.
		value float64
		want  string
	}{
		"passes":                        {current, wire.Passed, 1, emitted},
		"fails":                         {current, wire.Failed, -1, failed},
		"hidden, passes":                {current, wire.Passed, 0, emittedHidden},
		"hidden, fails":                 {current, wire.Failed, 0, failed},
		"hidden, has no number":         {current, wire.Undecidable, 0, missing},
		"outdated, passes wrongly":      {outdated, wire.Passed, -1, failed},
		"outdated, fails wrongly":       {outdated, wire.Failed, 1, emitted},
		"outdated, does not judge":      {outdated, wire.NoComparison, -1, failed},
		"outdated, hidden, passes":      {outdated, wire.Passed, 0, missing},
		"outdated, hidden, fails":       {outdated, wire.Failed, 0, missing},
		"release 0.1, passes wrongly":   {first, wire.Passed, -1, failed},
		"release 0.1, fails wrongly":    {first, wire.Failed, 1, emitted},
		"release 0.1, hidden, passes":   {first, wire.Passed, 0, emittedHidden},
		"release 0.1, hidden, fails":    {first, wire.Failed, 0, failed},
		"release 0.1, hidden, unjudged": {first, wire.NoComparison, 0, missing},
	} {
		r := newRig(t, func(c *control.LoopConfig) {
			if c.Query.Where = positive("a"); test.value == 0 {
				c.Query.Channels = []string{"other"}
			}
		})
		got := r.ask(agents{"a": func(a *answer) {
			if a.Verdict, a.value.Channels = test.verdict, number(test.value); test.value == 0 {
				a.value.Channels = wire.Channels{}
			}
			test.agent(a)
		}})
		if got != test.want {
			t.Errorf("%s: got %q, want %q", name, got, test.want)
		}
	}
}

func TestNothingStandsInForAComparedMember(t *testing.T) {
	r := newRig(t, func(c *control.LoopConfig) {
		c.Query.Where, c.Compensation.MaxAge, c.Stops[0].Members[0].Alternatives = positive("a"), time.Hour, []string{"b"}
	})
	r.want("a=1 b=1 c=1 d=1", agents{"a": fast})
	r.want("Filtered a ValueMissing", agents{"a": nil})
	r.want("Filtered a ValueMissing", agents{"a": fast})
}

func TestAnAgentIsOutdatedOnceARolloutWouldBeOver(t *testing.T) {
	for name, differ := range map[string]func(*answer){
		"members":     func(a *answer) { a.Setup, a.Roster = 0, a.Roster+2 },
		"setup":       func(a *answer) { a.Setup += 2 },
		"comparisons": func(a *answer) { a.Verdict, a.Comparisons = wire.Passed, 1 },
	} {
		r := newRig(t, unedited)
		for second := range 20 {
			if r.ask(agents{"b": differ}); r.Outdated(1) != (time.Duration(second)*time.Second > rolloutTime) || r.Outdated(0) {
				t.Errorf("other %s for %d s: outdated is %t", name, second, r.Outdated(1))
			}
		}
		if r.ask(nil); r.Outdated(1) {
			t.Errorf("%s: still outdated with the same configuration", name)
		}
	}
}

func TestOnlyAChannelWithNoNumberIsBlamedOnTheQuery(t *testing.T) {
	empty := func(a *answer) { a.Verdict, a.value.Channels = wire.Undecidable, wire.Channels{} }
	for name, test := range map[string]struct {
		agent  func(*answer)
		faults int
	}{
		"no number":         {empty, 1},
		"a bad counter":     {fast, 0},
		"an outdated agent": {func(a *answer) { empty(a); a.Comparisons += 2 }, 0},
	} {
		r := newRig(t, func(c *control.LoopConfig) { c.Query.Where = positive("a") })
		r.ask(agents{"a": test.agent})
		for range 5 {
			r.want("Filtered a ValueMissing", agents{"a": test.agent})
		}
		if got := r.QueryFaults(); len(got) != test.faults {
			t.Errorf("%s: %+v", name, got)
		}
	}
}
