package clock

import "time"

// Alarm calls a function at a deadline on a raw counter. Go's timers follow
// another clock, so it may ring early, and the function must check the time.
// Calls to its methods must not overlap.
type Alarm struct {
	timer *time.Timer
	armed Raw
}

// NewAlarm returns an alarm that is not set.
func NewAlarm(ring func()) *Alarm {
	timer := time.AfterFunc(time.Hour, ring)
	timer.Stop()
	return &Alarm{timer: timer, armed: Never}
}

// RingBy makes sure that the alarm rings no later than the deadline. Leaving an
// earlier setting alone keeps timer work off the path of a hop.
func (a *Alarm) RingBy(now, deadline Raw) {
	if deadline >= a.armed {
		return
	}
	a.armed = deadline
	// A long wait is taken in steps, so that a slewed timer cannot overshoot.
	wait := deadline.Sub(now)
	if wait > 100*time.Millisecond {
		wait -= wait / 8
	}
	a.timer.Reset(wait)
}

// Rang must be called by the ringing function, before the next RingBy.
func (a *Alarm) Rang() { a.armed = Never }

// Stop cancels the alarm.
func (a *Alarm) Stop() { a.timer.Stop() }
