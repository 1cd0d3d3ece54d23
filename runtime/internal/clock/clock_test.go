package clock

import (
	"testing"
	"time"
)

// machine is a kernel whose clocks a test moves by hand.
type machine struct{ raw, monotonic, wall, slept time.Duration }

func (m *machine) host() *Host {
	return newHost(kernel{
		raw:    func() Raw { return Raw(m.raw) },
		coarse: func() (Wall, time.Duration) { return Wall(m.wall), m.monotonic },
		slept:  func() (least, most time.Duration) { return m.slept, m.slept },
	})
}

func TestOnlyASuspendBeginsAnEpoch(t *testing.T) {
	m := &machine{}
	h := m.host()
	first := h.Now()

	// chrony slews both of Go's clocks by a twelfth, and then steps one.
	m.raw, m.monotonic, m.wall = 12*time.Second, 11*time.Second, 11*time.Second+time.Hour
	if now := h.Now(); now.Raw.Sub(first.Raw) != 12*time.Second || now.Epoch != first.Epoch {
		t.Errorf("after a slew and a step: %+v, from %+v", now, first)
	}
	m.wall, m.slept = m.wall+time.Minute, time.Minute
	woken := h.Now()
	if woken.Epoch == first.Epoch || h.Now().Epoch != woken.Epoch {
		t.Errorf("a suspend should begin exactly one epoch: %+v, from %+v", woken, first)
	}
}

func TestAStallDoesNotPartTheWallClockFromTheCounter(t *testing.T) {
	m := &machine{}
	h := m.host()
	stalls := 2
	h.kernel.raw = func() Raw {
		read := Raw(m.raw)
		if stalls > 0 {
			stalls--
			m.raw, m.monotonic, m.wall = m.raw+time.Millisecond, m.monotonic+time.Millisecond, m.wall+time.Millisecond
		}
		return read
	}
	if now := h.Now(); int64(now.Wall) != int64(now.Raw) {
		t.Errorf("the clocks agree, but were read as %+v", now)
	}
}

func TestSkewedClock(t *testing.T) {
	m := &machine{raw: time.Hour}
	truth := m.host()
	wrong := Skewed(truth, -2*time.Hour, -150_000)
	start := wrong.Now()
	m.raw, m.monotonic, m.wall = m.raw+100*time.Second, 100*time.Second, 100*time.Second
	now := wrong.Now()
	if now.Raw.Sub(start.Raw) != 85*time.Second || now.Wall != Wall(85*time.Second-2*time.Hour) || now.Epoch == truth.Now().Epoch {
		t.Errorf("%+v, from %+v", now, start)
	}
}

func TestAlarmKeepsItsEarliestDeadline(t *testing.T) {
	for name, newTimer := range map[string]func(func()) timer{"the system's": newTimer, "Go's": newGoTimer} {
		rang := make(chan struct{}, 1)
		a := &Alarm{timer: newTimer(func() { rang <- struct{}{} }), armed: Never}
		for _, wait := range []time.Duration{time.Millisecond, 0, -time.Second} {
			a.RingBy(0, Raw(time.Hour))
			a.RingBy(0, Raw(wait))
			a.RingBy(0, Raw(2*time.Hour))
			select {
			case <-rang:
				a.Rang()
			case <-time.After(time.Minute):
				t.Fatalf("%s timer did not ring for a wait of %s", name, wait)
			}
		}
		a.Stop()
	}
}
