package assembly

import (
	"math"
	"slices"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/runtime/internal/loopcore/topology"
	"github.com/sense-operator/sense/runtime/internal/loopcore/tuple"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

// Agents judge comparisons, which spares a failed request its further hops. But an agent
// may hold another query, and its value may yet be thrown out. So what lets a tuple out
// is the value that it shows. A verdict is needed only for a channel that the projection
// hides, and counts only if it is about the request's own comparisons.

// Rejected reports whether a comparison has failed, so that no further hop is needed.
func (d *Draft) Rejected() bool { return d.rejection.Member != "" }

func (d *Draft) takeVerdict(at int, v *wire.Visit) {
	query := d.topology.Config.Query.At(d.topology.Config.Stops[at].Members)
	believed := v.Comparisons == d.topology.Stops[at].Comparisons
	if v.Setup == 0 {
		// An agent of release 0.1 does not say what it judged. Where the loop node cannot
		// see for itself, there is nothing better to go by.
		believed = slices.ContainsFunc(query.Where, func(c control.Comparison) bool { return !query.Shows(c.Channel) })
	}
	d.visits[at].passed = believed && v.Verdict == wire.Passed
	switch {
	case d.Rejected() || !v.Verdict.Rejects():
	// Judged counts in the agent's list of members.
	case !believed || v.Roster != d.topology.Stops[at].Roster:
		d.compare(query.Where)
	case v.Verdict == wire.Failed:
		d.rejection = tuple.Rejection{Member: d.judged(at, v), Reason: tuple.ComparisonFailed}
	default:
		d.rejection = tuple.Rejection{Member: d.judged(at, v), Reason: tuple.ValueMissing}
	}
}

func (d *Draft) judged(at int, v *wire.Visit) string {
	return d.topology.Member(topology.Position{Stop: at, Member: v.Judged}).Name
}

// compare rejects the draft unless each comparison is known to hold.
func (d *Draft) compare(where []control.Comparison) {
	for _, c := range where {
		if d.Rejected() {
			return
		}
		if reason := d.fails(c); reason != "" {
			d.rejection = tuple.Rejection{Member: c.Member, Reason: reason}
		}
	}
}

// fails goes by the member's live value alone. A substitute would answer for another
// moment or another sensor.
func (d *Draft) fails(c control.Comparison) (reason string) {
	value, live := d.Value(c.Member)
	if !live || !d.proof.Believes(value.Measured) {
		return tuple.ValueMissing
	}
	at, _ := d.topology.Find(c.Member)
	switch number := value.Channels.Find(c.Channel); {
	case !math.IsNaN(number) && !c.Holds(number):
		return tuple.ComparisonFailed
	case math.IsNaN(number) && (d.topology.Config.Query.Shows(c.Channel) || !d.visits[at.Stop].passed):
		return tuple.ValueMissing
	}
	return ""
}
