package proof

import (
	"testing"

	"github.com/sense-operator/sense/runtime/internal/clock"
)

func TestReadCoversTheCallAndItsStaleness(t *testing.T) {
	expect(t, "a stale read", Read(inEpoch(3, 100), inEpoch(3, 150), 30), Stamp{3, Interval{70, 150}})
	expect(t, "a negative staleness", Read(at(100), at(150), -30).Interval, Interval{100, 150})
}

func TestAgesAt(t *testing.T) {
	stamp := Stamp{3, Interval{100, 150}}
	expect(t, "later", stamp.AgesAt(inEpoch(3, 200)), Ages{50, 100})
	expect(t, "as the read ends", stamp.AgesAt(inEpoch(3, 150)), Ages{0, 50})
	expect(t, "before the read ends", stamp.AgesAt(inEpoch(3, 149)), NoAges)
	expect(t, "in a later epoch", stamp.AgesAt(inEpoch(4, 200)), NoAges)
	expect(t, "in an earlier epoch", stamp.AgesAt(inEpoch(2, 200)), NoAges)
	expect(t, "at the longest span", stamp.AgesAt(inEpoch(3, 100+clock.Raw(MaxSpan))), Ages{MaxSpan - 50, MaxSpan})
	expect(t, "beyond it", stamp.AgesAt(inEpoch(3, 101+clock.Raw(MaxSpan))), NoAges)
}

func TestReadAcrossASuspendHasNoAges(t *testing.T) {
	expect(t, "ages", Read(inEpoch(3, 100), inEpoch(4, 150), 0).AgesAt(inEpoch(4, 200)), NoAges)
}

func TestHoldsAndWaits(t *testing.T) {
	expect(t, "Held", Held(1000, 6000), 5000)
	expect(t, "Waited", Waited(1000, 6000), 4000)
	expect(t, "Waited, for less than a tick", Waited(1000, 1500), 0)
}
