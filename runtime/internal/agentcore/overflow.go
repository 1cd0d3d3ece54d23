package agentcore

import (
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

// retryAllowance is how much longer than usual a request may take to arrive,
// when it has to be sent again, and still find its value.
const retryAllowance = 8 * time.Second

// remember adds a read to the history. It is ReadValue of the paper's
// Algorithm 2: a value that must go while a request may still want it is
// spilled to the loop node, which is the fallback node too.
func (s *Station) remember(now clock.Raw, sensor *Sensor, r *Reading) {
	h := &sensor.history
	var wanted time.Duration
	for _, u := range sensor.uses {
		wanted = max(wanted, 4*u.loop.forecast.oldestAge()+retryAllowance)
	}
	// The newest value from before that time stays, since it may be the nearest.
	for h.count > 1 && now.Sub(h.at(1).measured.Latest) > wanted {
		h.dropOldest()
	}
	if h.full() {
		stays := r.Measured.Interval
		if h.count > 1 {
			stays = h.at(1).measured
		}
		for _, u := range sensor.uses {
			if u.mayWant(now, stays.Mid()) && s.spillOldest(u) {
				u.joinMark = h.at(0).measured.Hull(stays).Mid()
			}
		}
		h.dropOldest()
	}
	h.push(r)
}

// mayWant reports whether a coming request may want a time before x. That is
// the paper's W_send, moved on by the timetable so that the values between two
// distant requests are not all spilled.
func (u *use) mayWant(now, x clock.Raw) bool {
	f := &u.loop.forecast
	if u.strategy == control.AdHoc || !f.announced || now >= f.expires() {
		return false
	}
	sendMark := u.loop.readTime(f.timetable.After(f.timetable.T)).Add(-5 * f.phase.Deviation())
	return x > sendMark
}

// spillOldest reports whether some loop node could be sent the oldest value.
func (s *Station) spillOldest(u *use) bool {
	h := &u.sensor.history
	to := u.loop.returnTo(0, nil)
	if to == nil || to.link.Down() || h.at(0).failure != "" {
		return false
	}
	channels, hasNull := s.joiner.encodeChannels(u, 0)
	spill := wire.Spill{Member: u.member, Measured: h.stamp(0), Channels: channels, Setup: u.loop.setup}
	if hasNull {
		spill.Reason = nullChannel
	}
	s.out.Send(to.name, spill.Append(s.out.Begin(wire.Envelope{Kind: wire.KindSpill, Loop: u.loop.id, From: s.id})))
	s.counters.Spills++
	return true
}
