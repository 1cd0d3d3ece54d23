package clock

import (
	"math/rand/v2"
	"sync"
	"time"
)

// suspendThreshold is the least suspend that is noticed. Entering and leaving
// sleep takes real hardware far longer.
const suspendThreshold = time.Millisecond

// kernel is the clocks that a Host reads, so that tests can slew and suspend them.
type kernel struct {
	raw func() Raw
	// coarse returns the wall clock and the slewed monotonic clock, cheaply.
	coarse func() (Wall, time.Duration)
	// slept returns bounds on the total time that the machine has been suspended.
	slept func() (least, most time.Duration)
}

// together reads the clocks at one moment. A thread that lost its CPU between the
// counter and the wall clock would shift every time in a tuple by that long, so
// it tries again, but not for ever on a machine that is always that slow.
func (k kernel) together() (raw Raw, wall Wall, monotonic time.Duration) {
	const tries, closeEnough = 8, 20 * time.Microsecond
	wall, _ = k.coarse()
	for range tries {
		before := wall
		raw = k.raw()
		if wall, monotonic = k.coarse(); wall.Sub(before).Abs() <= closeEnough {
			break
		}
	}
	return raw, wall, monotonic
}

// Host is the clock of the machine that the program runs on.
type Host struct {
	kernel kernel

	mu    sync.Mutex
	epoch Epoch
	// lead is the wall clock less the monotonic one. A suspend changes it, so
	// the dearer question to the kernel is asked only when it moves.
	lead      time.Duration
	sleptMost time.Duration
}

// NewHost returns the machine's clock, in a new Epoch.
func NewHost() *Host {
	start := time.Now()
	return newHost(kernel{raw: readRaw, slept: readSlept, coarse: func() (Wall, time.Duration) {
		now := time.Now()
		return Wall(now.UnixNano()), now.Sub(start)
	}})
}

func newHost(k kernel) *Host {
	_, most := k.slept()
	return &Host{kernel: k, epoch: Epoch(rand.Uint64()), sleptMost: most}
}

// Now implements Source.
func (h *Host) Now() Instant {
	h.mu.Lock()
	defer h.mu.Unlock()
	for {
		raw, wall, monotonic := h.kernel.together()
		lead := time.Duration(wall) - monotonic
		if (lead - h.lead).Abs() < suspendThreshold/2 {
			return Instant{Raw: raw, Wall: wall, Epoch: h.epoch}
		}
		// A step of the wall clock, or a suspend. Read again afterwards, because
		// raw may be from before it and must not carry the new epoch.
		h.lead = lead
		least, most := h.kernel.slept()
		if least > h.sleptMost+suspendThreshold/2 {
			h.epoch++
			h.sleptMost = most
		}
		h.sleptMost = min(h.sleptMost, most)
	}
}
