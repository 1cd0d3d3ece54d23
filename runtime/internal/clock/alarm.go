package clock

import "time"

// Alarm calls a function at a deadline on a raw counter. Timers follow
// another clock, so it may ring early, and the function must check the time.
// Calls to its methods must not overlap.
type Alarm struct {
	timer timer
	armed Raw
}

// NewAlarm returns an alarm that is not set. It must be stopped in the end.
func NewAlarm(ring func()) *Alarm { return &Alarm{timer: newTimer(ring), armed: Never} }

// RingBy makes sure that the alarm rings no later than the deadline. Leaving an
// earlier setting alone keeps timer work off the path of a hop.
func (a *Alarm) RingBy(now, deadline Raw) {
	if deadline >= a.armed {
		return
	}
	a.armed = deadline
	// A long wait is taken in steps, so that a slewed timer cannot overshoot, nor
	// its seconds overflow on a 32-bit kernel.
	wait := min(deadline.Sub(now), time.Hour)
	if wait > 100*time.Millisecond {
		wait -= wait / 8
	}
	a.timer.set(wait)
}

// Rang must be called by the ringing function, before the next RingBy.
func (a *Alarm) Rang() { a.armed = Never }

// Stop ends the alarm, which must not be set again.
func (a *Alarm) Stop() { a.timer.stop() }

type timer interface {
	set(wait time.Duration)
	stop()
}

type goTimer struct{ *time.Timer }

func newGoTimer(ring func()) timer {
	t := goTimer{time.AfterFunc(time.Hour, ring)}
	t.Stop()
	return t
}

func (t goTimer) set(wait time.Duration) { t.Reset(wait) }

func (t goTimer) stop() { t.Stop() }
