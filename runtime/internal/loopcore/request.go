package loopcore

import (
	"time"

	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/proof"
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
	haul    *haul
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

// visit is how far one stop's part of a request has come.
type visit struct {
	state visitState
	// plain says that its values are of exactly the expected members, all whole.
	// passed says that the comparisons on them hold.
	plain, passed bool
	// tries counts failed direct sendings, and leg is the one that should bring it now.
	tries uint8
	leg   wire.MessageID

	// at is the instant of the join on the stop's own counter.
	at    clock.Raw
	epoch clock.Epoch
	// spread is that of a plain visit's values.
	spread
}

// workspace is the memory that a request needs only while it is open. Each
// hands it on to a later one, since fresh memory costs more than the join.
type workspace struct {
	visits  []visit
	encoded []byte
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
		seq: c.counters.Requests, topology: t, target: c.target(), start: now.Raw,
		visits: append(c.spare.visits[:0], make([]visit, len(t.stops))...),
		haul:   &haul{config: t.config, t: timetable.T, shares: make([]share, len(t.stops)), encoded: c.spare.encoded[:0]},
		header: wire.Header{
			Epoch: t.epoch, Run: c.runID, Flags: c.flagsFor(timetable.T), Timetable: timetable,
			Wall: now.WallAt(timetable.T), Ages: proof.NoAges, Deviations: proof.NoAges,
		},
		legs: make([]*leg, 0, len(c.routes)),
	}
	c.open, c.spare = append(c.open, r), workspace{}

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

// guarantee returns C_g for values within measured.
func (r *request) guarantee(measured proof.Interval) time.Duration {
	return r.topology.drift().Widen(measured, r.start).Width()
}

func (r *request) giveUp(stop int) {
	if v := &r.visits[stop]; v.state == awaited {
		v.state = givenUp
		r.pending--
		r.untidy = true
	}
}

func (r *request) giveUpAll() {
	for stop := range r.visits {
		r.giveUp(stop)
	}
}

// void throws away all that the request has gathered, and ends it.
func (r *request) void() {
	clear(r.visits)
	clear(r.haul.shares)
	r.pending, r.untidy = 0, true
}
