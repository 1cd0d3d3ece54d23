package loopcore

import (
	"bytes"
	"slices"

	"github.com/sense-operator/sense/internal/identity"
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

// maxSpillsPerMember and maxSpills bound the values kept for agents whose
// buffers overflowed. Past them a member's oldest gives way to its newest.
const (
	maxSpillsPerMember = 4096
	maxSpills          = 1 << 17
)

// spills are the values that one member's agent could not keep, oldest first.
type spills struct {
	values []wire.Spill
}

func (c *Core) onSpill(from identity.Name, e wire.Envelope, body []byte) error {
	var spill wire.Spill
	if err := spill.Decode(bytes.Clone(body)); err != nil {
		return err
	}
	t := c.topology
	at, ok := t.members[string(spill.Member)]
	if !ok {
		return nil
	}
	s := t.stops[at.stop]
	if s.id != e.From || from != s.agent && from.Role() != identity.RoleLoopNode {
		return nil
	}
	kept := s.spills[string(spill.Member)]
	if kept == nil {
		if kept = new(spills); s.spills == nil {
			s.spills = map[string]*spills{}
		}
		s.spills[string(spill.Member)] = kept
	}
	if len(kept.values) >= maxSpillsPerMember || c.spilled >= maxSpills && len(kept.values) > 0 {
		kept.values = kept.values[1:]
		c.spilled--
	}
	kept.values = append(kept.values, spill)
	c.spilled++
	return nil
}

// unspill replaces a value by the spilled one that its agent would rather have
// joined. Its ages are the agent's stamp on the visit less the agent's stamps on
// the value, so they are as sound as if it had never left.
func (c *Core) unspill(s *stop, v *visit, value *wire.Value) {
	kept := s.spills[string(value.Member)]
	if kept == nil {
		return
	}
	best, nearest := -1, (value.Ages.Mid() - value.Wanted).Abs()
	for i, spill := range kept.values {
		ages := spill.Measured.AgesAt(v.at)
		if off := (ages.Mid() - value.Wanted).Abs(); spill.Epoch == v.epoch && ages.Least >= 0 && off < nearest {
			best, nearest = i, off
		}
	}
	if best < 0 {
		return
	}
	spill := kept.values[best]
	value.Ages, value.Reason, value.Channels = spill.Measured.AgesAt(v.at), spill.Reason, spill.Channels
	// Requests end in order, so later ones want later values, give or take jitter.
	stale := spill.Measured.Earliest - clock.Raw(value.Wanted)
	before := len(kept.values)
	kept.values = slices.DeleteFunc(kept.values, func(old wire.Spill) bool { return old.Epoch != v.epoch || old.Measured.Latest < stale })
	c.spilled -= before - len(kept.values)
}

func (t *topology) countSpills() (count int) {
	for _, s := range t.stops {
		for _, kept := range s.spills {
			count += len(kept.values)
		}
	}
	return count
}
