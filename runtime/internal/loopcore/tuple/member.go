package tuple

import (
	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/proof"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

// Source says where a member's value came from.
type Source string

// The sources of a value, in the order in which they are tried.
const (
	Live        Source = "Live"
	Cached      Source = "Cached"
	Alternative Source = "Alternative"
	Missing     Source = "Missing"
)

// Reasons that the loop node gives for a value that is not live. Agents and
// drivers give others.
const (
	ReasonUnreachable = "Unreachable"
	ReasonNotAssigned = "NotAssigned"
	ReasonClockDrift  = "ClockDrift"
	// ReasonUnproved is for a value outside the tuple's bounds. Only a bug leads to it.
	ReasonUnproved = "Unproved"
)

// Member is one member's part of a tuple.
type Member struct {
	Name   string
	Source Source
	// Reason says why the value is not live, or why one of its channels is null.
	// From names the sensor that an Alternative came from.
	Reason, From string
	Channels     wire.Channels
	// Measured holds the moment of measurement, unless the value is Missing. ReadAt is
	// the time t_i that the member's own clock gives for it, which is an estimate.
	Measured proof.Placed
	ReadAt   clock.Raw
}

// AllMissing returns a Missing value for each of some members.
func AllMissing(expected []control.Member, reason string) []Member {
	members := make([]Member, len(expected))
	for i, m := range expected {
		members[i] = Member{Name: m.Name, Source: Missing, Reason: reason}
	}
	return members
}
