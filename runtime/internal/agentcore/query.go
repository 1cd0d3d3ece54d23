package agentcore

import (
	"math"
	"slices"

	"github.com/sense-operator/sense/runtime/internal/wire"
)

// verdict judges a member's comparisons by the entry at index, which is
// negative when the member has no value.
func (u *use) verdict(index int) wire.Verdict {
	for _, c := range u.where {
		number := math.NaN()
		if index >= 0 {
			h := &u.sensor.history
			if channel := slices.Index(h.channels, c.Channel); channel >= 0 {
				number = h.numbersAt(index)[channel]
			}
		}
		switch {
		case math.IsNaN(number):
			return wire.Undecidable
		case !c.Holds(number):
			return wire.Failed
		}
	}
	return wire.Passed
}

// encodeChannels returns the channels of an entry that the loop's projection
// keeps, and whether one of them is null. They are good until the next call.
func (j *joiner) encodeChannels(u *use, index int) (channels wire.Channels, hasNull bool) {
	h := &u.sensor.history
	j.channels = j.channels.Emptied()
	for i, number := range h.numbersAt(index) {
		if u.loop.query.Shows(h.channels[i]) {
			j.channels, hasNull = j.channels.With(h.channels[i], number), hasNull || math.IsNaN(number)
		}
	}
	return j.channels, hasNull
}
