package loopcore

import (
	"time"

	"github.com/sense-operator/sense/runtime/internal/bound"
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

const (
	// maxInFlight is the most requests that are open at once, and
	// maxValuesInFlight the most members in all of them. Past either, ticks
	// are skipped and counted.
	maxInFlight       = 4096
	maxValuesInFlight = 1 << 20
	// recoveryTime is added to its legs' time-outs to give a request's deadline.
	// The limits on tries end it far sooner, unless a member is alive and takes
	// minutes, as the slowest read and link that a SensorNode may ask for do.
	recoveryTime = 3 * time.Minute
)

// request is one tick's tuple in the making.
type request struct {
	seq      uint64
	topology *topology
	// header has what all its legs share.
	header   wire.Header
	target   time.Duration
	deadline clock.Raw

	// visits is parallel to topology.stops. pending counts those that are awaited.
	visits  []visit
	pending int
	legs    []*leg
	// block holds the visits that have come back, and kept counts their bytes.
	block []byte
	kept  int
	// start is when its first legs left.
	start clock.Raw

	rejection rejection
	roundTrip time.Duration
	// aimedAt is the C_g that its legs' floors and slacks account for. It is
	// fit to tune by only if no leg went astray or was unsettled.
	aimedAt time.Duration
	untidy  bool
}

type visitState uint8

const (
	givenUp visitState = iota
	awaited
	joined
)

// visit is one stop's part of a request.
type visit struct {
	state visitState
	// plain says that values has exactly the expected members, all whole.
	// passed says that the comparisons on them hold.
	plain, passed bool
	// tries counts failed direct sendings, and leg is the one that should bring it now.
	tries uint8
	leg   wire.MessageID

	values wire.Values
	// join holds the instant of the join on the loop node's counter, and at is
	// that instant on the stop's own.
	join       bound.Interval
	at         clock.Raw
	epoch      clock.Epoch
	requestAge time.Duration
	// spread is that of a plain visit's values.
	spread

	// members is set once values has been taken apart, and then replaces it.
	members []Member
}

// issue starts the request that is due.
func (c *Core) issue(now clock.Instant) {
	t := c.topology
	if len(c.open) >= maxInFlight || len(c.open)*len(t.members) >= maxValuesInFlight {
		c.counters.SkippedTicks++
		return
	}
	c.refreshRoutes(now.Raw)
	c.counters.Requests++
	timetable := c.pacer.timetable
	r := &request{
		seq: c.counters.Requests, topology: t, target: c.target(), start: now.Raw, visits: make([]visit, len(t.stops)),
		header: wire.Header{
			Epoch: t.epoch, Run: c.runID, Flags: c.flagsFor(timetable.T), Timetable: timetable,
			Wall: now.WallAt(timetable.T), Ages: bound.NoAges, Deviations: bound.NoAges,
		},
		legs: make([]*leg, 0, len(c.routes)),
	}
	c.open = append(c.open, r)

	lastBack := now.Raw
	legs := make([]leg, len(c.routes))
	for i, route := range c.routes {
		r.pending += route.end - route.first
		c.beginLeg(&legs[i], now.Raw, r, route)
		lastBack = max(lastBack, legs[i].backBy)
	}
	r.deadline = lastBack.Add(recoveryTime)
	c.wakeBy(r.deadline)
	c.dispatch(r.legs)
}

func (r *request) t() clock.Raw { return r.header.Timetable.T }

// guarantee returns C_g for values within measured. It is never less than the
// time from the tuple's earliest to its latest, so that the two agree.
func (r *request) guarantee(measured bound.Interval) time.Duration {
	drift := r.topology.drift()
	return max(drift.Guarantee(measured), drift.Widen(measured, r.start).Width())
}

func (r *request) giveUp(stop int) {
	if v := &r.visits[stop]; v.state == awaited {
		v.state = givenUp
		r.pending--
		r.untidy = true
	}
}

// void throws away all that the request has gathered, and ends it.
func (r *request) void() {
	for i := range r.visits {
		r.visits[i] = visit{}
	}
	r.pending, r.untidy = 0, true
}
