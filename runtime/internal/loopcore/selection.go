package loopcore

import "github.com/sense-operator/sense/runtime/internal/wire"

// Why a request was Filtered.
const (
	reasonComparisonFailed = "ComparisonFailed"
	reasonValueMissing     = "ValueMissing"
)

// rejection is the member whose comparison keeps a tuple from being emitted.
type rejection struct{ member, reason string }

// reject ends a request that a stop has judged, so that no further hop is made for it.
func (r *request) reject(at int, v *wire.Visit) {
	if r.rejection.member == "" {
		r.rejection = rejection{r.topology.memberName(position{at, v.Judged}), reasonComparisonFailed}
		if v.Verdict == wire.Undecidable {
			r.rejection.reason = reasonValueMissing
		}
	}
	r.giveUpAll()
}

// selected reports whether every comparison is known to hold. A substitute does
// not count: it would answer for another moment or another sensor.
func (r *request) selected() bool {
	for _, c := range r.topology.config.Query.Where {
		if at, ok := r.topology.members[c.Member]; r.rejection.member == "" && (!ok || !r.visits[at.stop].passed) {
			r.rejection = rejection{c.Member, reasonValueMissing}
		}
	}
	return r.rejection.member == ""
}

// learnOfFiltered keeps the health of the members that a filtered request did
// visit up to date, since the next tuple may be long in coming.
func (c *Core) learnOfFiltered(r *request) {
	for i, s := range r.topology.stops {
		switch v := &r.visits[i]; {
		case v.state != joined:
		case v.plain:
			s.missing = nil
		default:
			s.remember(c.takeApart(r, i), r.topology, true)
		}
	}
}
