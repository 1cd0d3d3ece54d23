package loopcore

import (
	"time"
	"unsafe"

	"github.com/sense-operator/sense/internal/control"
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/proof"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

// haul is the values that a request has brought, as its tuple keeps them for
// readers. Hundreds are kept, so a healthy one is small, stays encoded, and has
// no pointers for the collector to follow.
type haul struct {
	config *control.LoopConfig
	t      clock.Raw
	// shares is parallel to config.Stops, and each has its values in encoded.
	shares  []share
	encoded []byte
	// apart has the stops that were taken apart, and replaces their shares.
	apart map[int][]Member
}

// share is one stop's part of a haul.
type share struct {
	from, to int
	// join holds the instant of the join on the loop node's counter, and
	// requestAge is the age of t then, as the stop reckons it.
	join       proof.Interval
	requestAge time.Duration
}

func (h *haul) add(stop int, values wire.Values, join proof.Interval, requestAge time.Duration) {
	from := len(h.encoded)
	h.encoded = append(h.encoded, values...)
	h.shares[stop] = share{from, len(h.encoded), join, requestAge}
}

func (h *haul) valuesOf(stop int) wire.Values {
	return h.encoded[h.shares[stop].from:h.shares[stop].to]
}

func (h *haul) size() int {
	size := int(unsafe.Sizeof(*h)) + len(h.shares)*int(unsafe.Sizeof(share{})) + len(h.encoded)
	for _, members := range h.apart {
		size += len(members) * int(unsafe.Sizeof(Member{}))
	}
	return size
}

// members yields every member that is not on standby, in the loop's order.
func (h *haul) members(yield func(*Member) bool) {
	var member Member
	var values wire.ValueReader
	for stop := range h.shares {
		apart := h.apart[stop]
		values.Reset(h.valuesOf(stop))
		for i, m := range h.config.Stops[stop].Members {
			switch {
			case apart != nil:
				member = apart[i]
			case values.Next() && !values.Value.Ages.Empty():
				member = h.live(stop, m.Name, &values.Value)
			default:
				member = Member{Name: m.Name, Source: Missing, Reason: ReasonNotAssigned}
			}
			if !m.Standby && !yield(&member) {
				return
			}
		}
	}
}

// match pairs a stop's values with its members by name, since the agent may
// hold another list of members than the loop node. Both lists are sorted.
func (h *haul) match(stop int, unspill func(*wire.Value)) []Member {
	expected := h.config.Stops[stop].Members
	members := allMissing(expected, ReasonNotAssigned)
	var values wire.ValueReader
	var value wire.Value
	at := 0
	for values.Reset(h.valuesOf(stop)); values.Next(); {
		value = values.Value // unspill must not change what the next value shares.
		for at < len(expected) && expected[at].Name < string(value.Member) {
			at++
		}
		if at == len(expected) || expected[at].Name != string(value.Member) {
			continue
		}
		if value.Ages.Empty() {
			members[at].Reason = string(value.Reason)
			continue
		}
		if value.Wanted != 0 {
			unspill(&value)
		}
		members[at] = h.live(stop, expected[at].Name, &value)
	}
	return members
}

func (h *haul) live(stop int, name string, value *wire.Value) Member {
	s := &h.shares[stop]
	return Member{
		Name: name, Source: Live, Reason: string(value.Reason), Channels: value.Channels,
		Measured: proof.Drift(h.config.Sampling.DriftPPM).Measured(s.join, value.Ages), readAt: h.t.Add(s.requestAge - value.Ages.Mid()),
	}
}

func allMissing(expected []control.Member, reason string) []Member {
	members := make([]Member, len(expected))
	for i, m := range expected {
		members[i] = Member{Name: m.Name, Source: Missing, Reason: reason}
	}
	return members
}
