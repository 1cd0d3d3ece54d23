package assembly

import (
	"github.com/sense-operator/sense/runtime/internal/loopcore/topology"
	"github.com/sense-operator/sense/runtime/internal/loopcore/tuple"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

// Rejected reports whether a comparison has failed, so that no further hop is needed.
func (d *Draft) Rejected() bool { return d.rejection.Member != "" }

func (d *Draft) reject(at int, v *wire.Visit) {
	if d.Rejected() {
		return
	}
	d.rejection = tuple.Rejection{Member: d.topology.Member(topology.Position{Stop: at, Member: v.Judged}).Name, Reason: tuple.ComparisonFailed}
	if v.Verdict == wire.Undecidable {
		d.rejection.Reason = tuple.ValueMissing
	}
}

// selection rejects the draft unless every comparison is known to hold. A substitute
// does not count: it would answer for another moment or another sensor.
func (d *Draft) selection() {
	for _, c := range d.topology.Config.Query.Where {
		if at, ok := d.topology.Find(c.Member); !d.Rejected() && (!ok || !d.visits[at.Stop].passed) {
			d.rejection = tuple.Rejection{Member: c.Member, Reason: tuple.ValueMissing}
		}
	}
}
