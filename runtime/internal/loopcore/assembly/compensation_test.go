package assembly

import (
	"strings"
	"testing"
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/proof"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

func anyAge(c *control.LoopConfig) { c.Compensation.MaxAge = time.Hour }

func TestSubstitutesComeInThePapersOrder(t *testing.T) {
	r := newRig(t, func(c *control.LoopConfig) {
		c.Sampling.Limit, c.Stops[0].Members[0].Alternatives = 1500*time.Millisecond, []string{"b", "c"}
	})
	r.want("a=5 b=1 c=1 d=1", agents{"a": func(a *answer) { a.value.Channels = number(5) }})
	r.want("a=Cached:5 b=Cached:1 c=1 d=1", agents{"a": nil, "b": nil})
	r.want("a=c:1 b=Unreachable c=1 d=1", agents{"a": nil, "b": nil})
	r.want("a=Unreachable b=Unreachable c=Cached:1 d=1", agents{"a": nil, "b": nil, "c": nil})
}

func TestOldValuesDoNotVouchForEachOther(t *testing.T) {
	r := newRig(t, func(c *control.LoopConfig) { c.Sampling.Limit = 2500 * time.Millisecond })
	r.ask(nil)
	r.ask(agents{"b": nil})
	r.ask(agents{"a": nil, "b": nil})
	// The value of a is 2 s old, and that of b only a second older.
	r.want("a=Cached:1 b=Unreachable c=Cached:1 d=Cached:1", agents{"a": nil, "b": nil, "c": nil, "d": nil})
}

func TestAnEditDropsTheCachedValuesThatItMakesUnfit(t *testing.T) {
	for name, test := range map[string]struct {
		edit func(*control.LoopConfig)
		want string
	}{
		"another limit":           {func(c *control.LoopConfig) { c.Sampling.Limit *= 2 }, "a=Cached:1 "},
		"another host's revision": {func(c *control.LoopConfig) { c.Stops[1].Members[0].Revision = "new" }, "a=Cached:1 "},
		"another revision":        {func(c *control.LoopConfig) { c.Stops[0].Members[0].Revision = "new" }, "a=Unreachable "},
		"another drift allowance": {func(c *control.LoopConfig) { c.Sampling.DriftPPM *= 2 }, "a=Unreachable "},
		"another projection":      {func(c *control.LoopConfig) { c.Query.Channels = []string{"v"} }, "a=Unreachable "},
	} {
		r := newRig(t, anyAge)
		r.ask(nil)
		// This request is in flight during the edit, and ends after it.
		r.begin()
		r.configure(func(c *control.LoopConfig) { anyAge(c); test.edit(c) })
		r.end(nil)
		if got := r.ask(agents{"a": nil}); !strings.HasPrefix(got, test.want) {
			t.Errorf("after %s: got %q, want it to begin with %q", name, got, test.want)
		}
	}
}

func TestAValueOfAnotherSetupIsShownButNeverKept(t *testing.T) {
	r := newRig(t, func(c *control.LoopConfig) { anyAge(c); c.Query.Channels = []string{"v"} })
	r.ask(nil)
	r.want("a=7 b=1 c=1 d=1", agents{"a": func(a *answer) { a.Setup, a.value.Channels = a.Setup+2, number(7).With("hidden", 8) }})
	r.want("a=Unreachable b=1 c=1 d=1", agents{"a": nil})

	// An agent of release 0.1 does not say, and is taken to be up to date.
	r.ask(agents{"a": func(a *answer) { a.Setup = 0 }})
	r.want("a=Cached:1 b=1 c=1 d=1", agents{"a": nil})
}

func fast(a *answer) { a.At.Raw += a.At.Raw / 8 }

func TestASuspectsValuesGoWithItsCache(t *testing.T) {
	r := newRig(t, anyAge)
	r.ask(agents{"a": fast})
	r.want("a=ClockDrift b=1 c=1 d=1", agents{"a": fast})
	// It restarts, which ends the suspicion, and its sensor fails.
	r.want("a=Broken b=1 c=1 d=1", agents{"a": func(a *answer) {
		a.At.Epoch, a.Flags, a.value.Ages, a.value.Reason = 1, 0, proof.NoAges, []byte("Broken")
	}})
}

func TestASpillServesOnlyTheSetupAndEpochThatItIsOf(t *testing.T) {
	const wanted = 300 * time.Millisecond
	for name, test := range map[string]struct {
		spoil func(*rig, *wire.Spill)
		want  string
	}{
		"fit":            {func(*rig, *wire.Spill) {}, "a=9 "},
		"another setup":  {func(_ *rig, s *wire.Spill) { s.Setup += 2 }, "a=1 "},
		"another epoch":  {func(_ *rig, s *wire.Spill) { s.Measured.Epoch++ }, "a=1 "},
		"no nearer":      {func(_ *rig, s *wire.Spill) { s.Measured.Earliest -= clock.Raw(time.Minute) }, "a=1 "},
		"another's name": {func(_ *rig, s *wire.Spill) { s.Member = []byte("b") }, "a=1 "},
		"compared": {func(r *rig, _ *wire.Spill) {
			r.configure(func(c *control.LoopConfig) { c.Query.Where = positive("a") })
		}, "a=1 "},
	} {
		r := newRig(t, unedited)
		stop := r.topology.Stops[0]
		spill := wire.Spill{Member: []byte("a"), Channels: number(9), Setup: stop.Setup}
		spill.Measured.Interval = proof.Point(r.now.Raw.Add(time.Second - wanted))
		test.spoil(r, &spill)
		if err := r.Spill(stop.Agent, stop.ID, spill.Append(nil)); err != nil {
			t.Fatal(err)
		}
		if got := r.ask(agents{"a": func(a *answer) { a.Flags, a.value.Wanted = 0, wanted }}); !strings.HasPrefix(got, test.want) {
			t.Errorf("%s: got %q, want it to begin with %q", name, got, test.want)
		}
	}
}

func TestSpillsAreBoundedAndEndWithTheirSetup(t *testing.T) {
	r := newRig(t, unedited)
	spill := wire.Spill{Member: []byte("a")}
	for range maxSpillsPerMember + 10 {
		if err := r.Spill(r.topology.Stops[0].Agent, r.topology.Stops[0].ID, spill.Append(nil)); err != nil {
			t.Fatal(err)
		}
	}
	if r.configure(anyAge); r.spilled != maxSpillsPerMember {
		t.Errorf("%d spills are kept", r.spilled)
	}
	if r.configure(func(c *control.LoopConfig) { c.Stops[0].Members[0].Revision = "new" }); r.spilled != 0 {
		t.Errorf("%d spills outlive an edit of their sensor", r.spilled)
	}
}

// Each draft gathers its values in the memory of the one before.
func TestAValueCachedFromAFilteredRequestIsItsOwn(t *testing.T) {
	r := newRig(t, func(c *control.LoopConfig) { anyAge(c); c.Query.Where = positive("d") })
	r.ask(nil)
	r.want("Filtered d ValueMissing", agents{"a": func(a *answer) { a.Flags, a.value.Channels = 0, number(5) }, "d": nil})
	r.want("a=Cached:5 b=1 c=1 d=1", agents{"a": nil})
}
