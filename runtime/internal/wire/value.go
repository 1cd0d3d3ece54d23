package wire

import (
	"math"
	"time"

	"github.com/sense-operator/sense/runtime/internal/bound"
)

// Value is one member's part of a visit. It names its member and its channels
// itself, so that a change of configuration in mid-flight cannot mislabel it.
type Value struct {
	Member []byte
	// Ages is empty when there is no value. Reason says why, or why a channel is null.
	Ages   bound.Ages
	Reason []byte
	// Wanted, if not 0, is the age of a better value, which was spilled to the
	// loop node. This one serves if the loop node does not have it.
	Wanted   time.Duration
	Channels Channels
}

// Append writes the value.
func (v *Value) Append(dst []byte) []byte {
	dst = appendAges(appendText(dst, v.Member), v.Ages)
	dst = appendNumbers(appendText(dst, v.Reason), v.Wanted)
	return appendText(dst, []byte(v.Channels))
}

// Values is encoded values, in the order of their members' names.
type Values []byte

// Next decodes the first value into v and drops it from the list. It returns
// false at the end of the list, and at anything malformed.
func (list *Values) Next(v *Value) bool {
	r := reader{data: *list}
	v.Member, v.Ages, v.Reason, v.Wanted, v.Channels = r.text(), r.ages(), r.text(), r.span(), r.text()
	*list = r.rest()
	return !r.failed
}

// Channels is encoded pairs of a name and a number. NaN is a null.
type Channels []byte

// With returns the list with one more channel.
func (list Channels) With(name string, number float64) Channels {
	return appendFixed(appendText(list, name), math.Float64bits(number))
}

// All yields each channel, up to anything malformed.
func (list Channels) All(yield func(name []byte, number float64) bool) {
	r := reader{data: list}
	for r.at < len(r.data) {
		name, bits := r.text(), r.fixed()
		if r.failed || !yield(name, math.Float64frombits(bits)) {
			return
		}
	}
}

// Find returns the named channel's number, or NaN.
func (list Channels) Find(channel string) float64 {
	for name, number := range list.All {
		if string(name) == channel {
			return number
		}
	}
	return math.NaN()
}
