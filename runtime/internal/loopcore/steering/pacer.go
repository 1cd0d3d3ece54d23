package steering

import (
	"time"

	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

// pacer says when requests are due. It keeps time on the raw counter, so a
// step of the wall clock causes neither a burst nor a pause.
type pacer struct {
	running bool
	// period is the one to start with. roams says that others follow, whose
	// requests do not fall on round times.
	period time.Duration
	roams  bool
	// timetable.T is the next request's time t. That request leaves lag later,
	// so that slow reads are over when it comes for them.
	timetable wire.Timetable
	lag       time.Duration
}

func (p *pacer) configure(now clock.Instant, period time.Duration, run bool) {
	period = max(period, wire.MinPeriod)
	if run && (!p.running || period != p.period) {
		p.period = period
		// Round times read better, and let loops of one period share their reads.
		wait := (p.grid() - p.offGrid(now.Wall)) % p.grid()
		p.timetable = wire.Every(period, now.Raw.Add(wait))
	}
	p.running = run
}

func (p *pacer) grid() time.Duration { return min(p.period, time.Second) }

// offGrid returns how far w is from the nearest round time.
func (p *pacer) offGrid(w clock.Wall) time.Duration {
	off := (time.Duration(w)%p.grid() + p.grid()) % p.grid()
	if off > p.grid()/2 {
		off -= p.grid()
	}
	return off
}

func (p *pacer) due() clock.Raw {
	if !p.running {
		return clock.Never
	}
	return p.timetable.T.Add(p.lag)
}

// skipMissed moves on to the last request that is due, and counts the others.
func (p *pacer) skipMissed(now clock.Raw) (skipped uint64) {
	for {
		next := p.timetable.After(p.timetable.T)
		late := now.Add(-p.lag).Sub(next)
		if late < 0 {
			return skipped
		}
		var more time.Duration
		if next >= p.timetable.SwitchAt {
			more = late.Truncate(p.timetable.NextPeriod)
		}
		skipped += 1 + uint64(more/p.timetable.NextPeriod)
		p.timetable.T = next.Add(more)
	}
}

// announce changes the period from the first request that members can still
// read for: they hear of it from the one that is due, and need lead. A change
// that has been announced is never taken back, since some may have read for it.
func (p *pacer) announce(period, lead time.Duration) {
	tt := &p.timetable
	if tt.T < tt.SwitchAt {
		return
	}
	if period < lead && lead < tt.Period/2 {
		// One step of lead gets there sooner than another long period would.
		period = lead
	}
	tt.SwitchAt, tt.NextPeriod = tt.T, period
	if short := lead - tt.Shortest(); short > 0 {
		tt.SwitchAt = tt.T.Add((short + tt.Period - 1).Truncate(tt.Period))
	}
}

// advance moves on from a request that has been issued.
func (p *pacer) advance(now clock.Instant, lag time.Duration) {
	tt := &p.timetable
	tt.T = tt.After(tt.T)
	// A lag that fell by a period at once would make a request look missed.
	p.lag = max(lag, p.lag-tt.Shortest()/2)
	if tt.T < tt.SwitchAt {
		return
	}
	// A correction of 100 ppm keeps up with a wall clock that NTP disciplines.
	// Members are not told of it, so it must stay too small to matter to them.
	if !p.roams && tt.NextPeriod%p.grid() == 0 {
		most := min(tt.NextPeriod/10_000, 500*time.Microsecond)
		tt.T = tt.T.Add(-min(max(p.offGrid(now.WallAt(tt.T)), -most), most))
	}
	*tt = wire.Every(tt.NextPeriod, tt.T)
}
