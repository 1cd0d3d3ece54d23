package agentcore

import (
	"slices"
	"sort"

	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/proof"
)

// EntryBytes returns the memory that one value takes in a history buffer.
func EntryBytes(channels int) int { return 32 + 8*channels }

// entry is one read. A failed one has its place too, so that a request for
// that moment learns of the failure and is not given an older value as live.
type entry struct {
	measured proof.Interval
	failure  string
}

// history is a ring buffer of reads, oldest first. It grows on demand up to limit.
type history struct {
	limit int
	// epoch is that of every entry.
	epoch    clock.Epoch
	channels []string
	entries  []entry
	// numbers holds len(channels) for each of entries.
	numbers       []float64
	oldest, count int
}

func (h *history) slot(i int) int {
	if i += h.oldest; i >= len(h.entries) {
		i -= len(h.entries)
	}
	return i
}

// at returns the i'th entry, counted from the oldest.
func (h *history) at(i int) *entry { return &h.entries[h.slot(i)] }

func (h *history) stamp(i int) proof.Stamp {
	return proof.Stamp{Epoch: h.epoch, Interval: h.at(i).measured}
}

func (h *history) numbersAt(i int) []float64 {
	return h.numbers[h.slot(i)*len(h.channels):][:len(h.channels)]
}

func (h *history) full() bool { return h.count == h.limit }

func (h *history) clear() { h.count = 0 }

func (h *history) dropOldest() {
	h.oldest = h.slot(1)
	h.count--
}

// push adds a read to a buffer that is not full.
func (h *history) push(r *Reading) {
	if r.Failure == "" && !slices.Equal(r.Channels, h.channels) {
		*h = history{limit: h.limit, channels: r.Channels}
	}
	if r.Measured.Epoch != h.epoch {
		h.epoch, h.count = r.Measured.Epoch, 0
	}
	if h.count == len(h.entries) {
		h.grow()
	}
	h.count++
	*h.at(h.count - 1) = entry{measured: r.Measured.Interval, failure: r.Failure}
	copy(h.numbersAt(h.count-1), r.Numbers)
}

func (h *history) grow() {
	size := min(max(2*h.count, 4), h.limit)
	entries, numbers := make([]entry, size), make([]float64, size*len(h.channels))
	for i := range h.count {
		entries[i] = *h.at(i)
		copy(numbers[i*len(h.channels):], h.numbersAt(i))
	}
	h.entries, h.numbers, h.oldest = entries, numbers, 0
}

// mid returns the middle of the i'th entry's interval, which stands for its time.
func (h *history) mid(i int) clock.Raw { return h.at(i).measured.Mid() }

// around returns the entries on either side of x, or twice the one nearest to
// it. The history must not be empty.
func (h *history) around(x clock.Raw) (before, after int) {
	after = sort.Search(h.count, func(i int) bool { return h.mid(i) >= x })
	return max(after-1, 0), min(after, h.count-1)
}
