package assembly

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/loopcore/looptest"
	"github.com/sense-operator/sense/runtime/internal/loopcore/topology"
	"github.com/sense-operator/sense/runtime/internal/loopcore/tuple"
	"github.com/sense-operator/sense/runtime/internal/proof"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

// rig drives an assembler with a real proof. Its loop has the members a, b, c and d, each
// on a host of that name, and a request each second that takes a millisecond.
type rig struct {
	*Assembler
	t        *testing.T
	premises *proof.Premises
	now      clock.Instant
	draft    *Draft
	leg      proof.Leg
}

func newRig(t *testing.T, edit func(*control.LoopConfig)) *rig {
	r := &rig{Assembler: New(), t: t, now: clock.Instant{Raw: clock.Raw(time.Hour)}}
	r.configure(edit)
	return r
}

// configure applies an edit to the loop as it first was.
func (r *rig) configure(edit func(*control.LoopConfig)) {
	config := looptest.Config("a", "b", "c", "d")
	edit(config)
	r.Configure(topology.New(config))
	r.premises = proof.NewPremises(r.premises, proof.Drift(config.Sampling.DriftPPM), r.now.Epoch, []proof.Party{1, 2, 3, 4}, nil)
}

func (*rig) Up(int) bool          { return true }
func (*rig) Refused(int) bool     { return false }
func (*rig) TriedInVain(int) bool { return false }

// answer is what an agent brings. It starts as that of an agent with the request's own
// configuration, whose clock is the loop node's.
type answer struct {
	wire.Visit
	value wire.Value
}

// agents changes the answers of some hosts. A nil function leaves the host out.
type agents map[string]func(*answer)

func (r *rig) begin() {
	r.now.Raw = r.now.Raw.Add(time.Second).Add(-time.Duration(r.now.Raw) % time.Second)
	p := r.premises.Begin(r.now)
	r.draft, r.leg = r.Begin(r.now.Raw, p), p.Send(r.now.Raw)
}

// end returns the outcome as "a=1 b=Cached:1 c=Unreachable", or as "Filtered a ValueMissing".
func (r *rig) end(changes agents) string {
	d := r.draft
	r.now.Raw = r.now.Raw.Add(time.Millisecond)
	back, _ := r.leg.Back(r.now, proof.Wait{})
	for i, stop := range d.topology.Stops {
		host := d.topology.Config.Stops[i].Host
		a := answer{
			wire.Visit{Roster: stop.Roster, Setup: stop.Setup, Comparisons: stop.Comparisons, Flags: wire.Plain, At: r.now, Bracket: proof.NoBracket},
			wire.Value{Member: []byte(host), Channels: number(1)},
		}
		if stop.Comparisons != 0 {
			a.Verdict = wire.Passed
		}
		if change, changed := changes[host]; changed && change == nil {
			continue
		} else if changed {
			change(&a)
		}
		var w wire.ValueWriter
		w.Add(&a.value)
		a.Values, a.Ages, a.Mids = w.Values(), a.value.Ages, a.value.Ages
		back.CheckStop(i, a.At)
		d.Join(&back, i, &a.Visit, 0)
	}
	o := r.Finish(d, tuple.Request{Config: d.topology.Config}, r)
	if r.Watch(d, o); o.Kind == tuple.Filtered {
		return "Filtered " + o.Rejection.Member + " " + o.Rejection.Reason
	}
	var words []string
	for m := range o.Members {
		word := map[tuple.Source]string{tuple.Missing: m.Reason, tuple.Cached: "Cached:", tuple.Alternative: m.From + ":"}[m.Source]
		var numbers []string
		for _, number := range m.Channels.All {
			numbers = append(numbers, fmt.Sprint(number))
		}
		words = append(words, m.Name+"="+word+strings.Join(numbers, ","))
	}
	return strings.Join(words, " ")
}

func (r *rig) ask(changes agents) string {
	r.begin()
	return r.end(changes)
}

func (r *rig) want(want string, changes agents) {
	r.t.Helper()
	if got := r.ask(changes); got != want {
		r.t.Errorf("got %q, want %q", got, want)
	}
}

func number(v float64) wire.Channels { return wire.Channels{}.With("v", v) }

func unedited(*control.LoopConfig) {}
