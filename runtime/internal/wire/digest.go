package wire

import (
	"math"
	"strconv"

	"github.com/sense-operator/sense/internal/protocol/control"
)

// Roster stands for the list of a stop's members.
type Roster uint64

// RosterOf returns the number that stands for a list of members.
func RosterOf(members []control.Member) Roster {
	names := make([]string, len(members))
	for i, m := range members {
		if names[i] = m.Name; m.Standby {
			names[i] += "?"
		}
	}
	return ID[Roster](names...)
}

// Digest stands for a part of a stop's configuration, so that a loop node can tell
// whether an agent holds the same. Agents of release 0.1 send none, which reads as 0.
type Digest uint32

// SetupOf stands for what gives a stop's values their meaning: its members, their
// revisions, and the channels that they keep.
func SetupOf(members []control.Member, channels []string) Digest {
	parts := append(make([]string, 0, 1+2*len(members)+len(channels)), strconv.Itoa(len(members)))
	for _, m := range members {
		parts = append(parts, m.Name, m.Revision)
	}
	return Digest(ID[uint64](append(parts, channels...)...))
}

// ComparisonsOf stands for the comparisons on a stop's members. It is 0 if there are none.
func ComparisonsOf(where []control.Comparison) Digest {
	if len(where) == 0 {
		return 0
	}
	var parts []string
	for _, c := range where {
		parts = append(parts, c.Member, c.Channel, string(c.Operator), strconv.FormatUint(math.Float64bits(c.Value), 16))
	}
	return Digest(ID[uint64](parts...))
}
