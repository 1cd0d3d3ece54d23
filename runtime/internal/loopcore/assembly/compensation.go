package assembly

import (
	"github.com/sense-operator/sense/runtime/internal/loopcore/topology"
	"github.com/sense-operator/sense/runtime/internal/loopcore/tuple"
	"github.com/sense-operator/sense/runtime/internal/proof"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

// cache is the last live value of each member of a stop, under one setup. While the
// stop is healthy that is its last visit, left undecoded until it is needed.
type cache struct {
	setup    wire.Digest
	last     lastVisit
	byMember map[string]tuple.Member
}

type lastVisit struct {
	values *tuple.Values
	stop   int
}

// cache returns a stop's cache, without what is unfit for the draft's tuple.
func (d *Draft) cache(at int) *cache {
	c, setup := &d.stops[at].cache, d.topology.Stops[at].Setup
	if c.setup != setup {
		*c = cache{setup: setup}
	}
	return c
}

// keep takes the live ones among the members of a visit.
func (c *cache) keep(members []tuple.Member) {
	if last := c.last; last.values != nil {
		c.last = lastVisit{}
		c.keep(last.values.Decode(last.stop, nil))
	}
	for _, m := range members {
		if m.Source != tuple.Live {
			continue
		}
		if c.byMember == nil {
			c.byMember = map[string]tuple.Member{}
		}
		m.Channels = m.Channels.Clone()
		c.byMember[m.Name] = m
	}
}

// compensate fills a gap in the paper's order: the member's cached value, then
// an alternative's. A substitute counts in C_g at its true age, like any value.
func (d *Draft) compensate(gap topology.Position, absence Absence) {
	member := &d.values.Apart(gap.Stop)[gap.Member]
	use := func(substitute tuple.Member, source tuple.Source, from string) bool {
		if substitute.Source != tuple.Live || !d.fits(substitute.Measured.Interval()) || !d.admit(substitute.Measured, proof.Point(substitute.ReadAt)) {
			return false
		}
		substitute.Name, substitute.Source, substitute.Reason, substitute.From = member.Name, source, member.Reason, from
		*member = substitute
		return true
	}
	if use(d.cache(gap.Stop).byMember[member.Name], tuple.Cached, "") {
		return
	}
	for _, name := range d.topology.Member(gap).Alternatives {
		if at, ok := d.topology.Find(name); ok && use(d.takeApart(at.Stop, absence)[at.Member], tuple.Alternative, name) {
			return
		}
	}
}

// fits reports whether the spec lets a substitute join the values admitted so far.
func (d *Draft) fits(substitute proof.Interval) bool {
	config, soFar := d.topology.Config, d.proof.Admitted()
	if maxAge := config.Compensation.MaxAge; maxAge > 0 && d.t.Sub(substitute.Earliest) <= maxAge || soFar.Holds(substitute) {
		return true
	}
	// Old values would be coherent with each other and still be old, so each must be
	// near the request's time too.
	within := func(other proof.Interval) bool {
		return d.proof.Guarantee(substitute.Hull(other)) <= config.Sampling.Limit
	}
	return within(soFar) && within(proof.Point(d.t))
}
