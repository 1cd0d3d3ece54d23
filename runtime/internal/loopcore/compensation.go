package loopcore

import (
	"github.com/sense-operator/sense/runtime/internal/proof"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

// cache is the last live value of each member of a stop. While the stop is
// healthy that is its last visit, left undecoded until it is needed.
type cache struct {
	era      int
	last     lastVisit
	byMember map[string]Member
}

type lastVisit struct {
	haul *haul
	stop int
}

// cacheFor returns the stop's cache, without what is unfit for the topology's tuples.
func (s *stop) cacheFor(t *topology) *cache {
	if s.cache.era != t.era {
		s.cache = cache{era: t.era}
	}
	return &s.cache
}

// remember updates the cache, and the list of missing values, from a visit that
// had to be taken apart.
func (s *stop) remember(members []Member, t *topology, alive bool) {
	if cached := s.cacheFor(t); s.rate.suspect {
		// Its counter may have been bad for a while before that was proved.
		*cached = cache{era: t.era}
	} else {
		if last := cached.last; last.haul != nil {
			cached.keep(last.haul.match(last.stop, func(*wire.Value) {}))
			cached.last = lastVisit{}
		}
		cached.keep(members)
	}
	s.missing = nil
	for _, m := range members {
		if alive && m.Source == Missing && m.Reason != ReasonClockDrift {
			if s.missing == nil {
				s.missing = map[string]string{}
			}
			s.missing[m.Name] = m.Reason
		}
	}
}

func (c *cache) keep(members []Member) {
	for _, m := range members {
		if m.Source != Live {
			continue
		}
		if c.byMember == nil {
			c.byMember = map[string]Member{}
		}
		m.Channels = m.Channels.Clone()
		c.byMember[m.Name] = m
	}
}

// compensate fills a gap in the paper's order: the member's cached value, then
// an alternative's. A substitute counts in C_g at its true age, like any value.
func (c *Core) compensate(r *request, gap position, all *spread) {
	t := r.topology
	member := &r.haul.apart[gap.stop][gap.member]
	use := func(substitute Member, source Source, from string) bool {
		if substitute.Source != Live || !r.admits(substitute.Measured, all.measured) {
			return false
		}
		substitute.Name, substitute.Source, substitute.Reason, substitute.From = member.Name, source, member.Reason, from
		*member = substitute
		all.addMember(member)
		return true
	}
	if use(t.stops[gap.stop].cacheFor(t).byMember[member.Name], Cached, "") {
		return
	}
	for _, name := range t.config.Stops[gap.stop].Members[gap.member].Alternatives {
		if at, ok := t.members[name]; ok && use(c.takeApart(r, at.stop)[at.member], Alternative, name) {
			return
		}
	}
}

// admits reports whether a substitute may join values that span so far.
func (r *request) admits(substitute, soFar proof.Interval) bool {
	config := r.topology.config
	if maxAge := config.Compensation.MaxAge; maxAge > 0 && r.t().Sub(substitute.Earliest) <= maxAge {
		return true
	}
	if soFar.Empty() {
		// Old values alone would be coherent with each other, and still be old.
		soFar = proof.Interval{Earliest: r.t(), Latest: r.t()}
	}
	both := soFar.Hull(substitute)
	return both == soFar || r.guarantee(both) <= config.Sampling.Limit
}
