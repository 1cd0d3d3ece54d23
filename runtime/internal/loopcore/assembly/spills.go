package assembly

import (
	"bytes"
	"slices"

	"github.com/sense-operator/sense/internal/protocol/identity"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

// maxSpillsPerMember and maxSpills bound the values kept for agents whose
// buffers overflowed. Past them a member's oldest gives way to its newest.
const (
	maxSpillsPerMember = 4096
	maxSpills          = 1 << 17
)

// spills are the values that a stop's agent could not keep, under one setup. Each
// member's are oldest first.
type spills struct {
	setup    wire.Digest
	byMember map[string][]wire.Spill
}

// keepFor drops the values unless they are of this setup, and returns how many are left.
func (s *spills) keepFor(setup wire.Digest) (count int) {
	if s.setup != setup {
		*s = spills{setup: setup}
	}
	for _, values := range s.byMember {
		count += len(values)
	}
	return count
}

// Spill takes the body of a message with a spilled value, from its agent or by way of
// a further pod. It does not keep body.
func (a *Assembler) Spill(from identity.Name, stop wire.StopID, body []byte) error {
	var spill wire.Spill
	if err := spill.Decode(bytes.Clone(body)); err != nil {
		return err
	}
	member := string(spill.Member)
	at, ok := a.topology.Find(member)
	if !ok {
		return nil
	}
	if owner := a.topology.Stops[at.Stop]; owner.ID != stop || from != owner.Agent && from.Role() != identity.RoleLoopNode {
		return nil
	}
	s := &a.stops[at.Stop].spills
	kept := s.byMember[member]
	if len(kept) >= maxSpillsPerMember || a.spilled >= maxSpills && len(kept) > 0 {
		kept = kept[1:]
		a.spilled--
	}
	if s.byMember == nil {
		s.byMember = map[string][]wire.Spill{}
	}
	s.byMember[member] = append(kept, spill)
	a.spilled++
	return nil
}

// unspill replaces a value by the spilled one that its agent would rather have joined.
func (d *Draft) unspill(at int, value *wire.Value) {
	s := &d.stops[at].spills
	kept := s.byMember[string(value.Member)]
	best, nearest := -1, (value.Ages.Mid() - value.Wanted).Abs()
	for i, spill := range kept {
		ages := d.proof.AgesOf(at, spill.Measured)
		if off := (ages.Mid() - value.Wanted).Abs(); spill.Setup == d.visits[at].setup && !ages.Empty() && off < nearest {
			best, nearest = i, off
		}
	}
	if best < 0 {
		return
	}
	chosen := kept[best]
	value.Ages, value.Reason, value.Channels = d.proof.AgesOf(at, chosen.Measured), chosen.Reason, chosen.Channels
	// Requests end in order, so later ones want later values, give or take jitter.
	stale := chosen.Measured.Earliest.Add(-value.Wanted)
	left := slices.DeleteFunc(kept, func(old wire.Spill) bool {
		return old.Measured.Epoch != chosen.Measured.Epoch || old.Measured.Latest < stale
	})
	s.byMember[string(value.Member)] = left
	d.unspilled += len(kept) - len(left)
}
