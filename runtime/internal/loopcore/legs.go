package loopcore

import (
	"time"

	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

const (
	// unknownCost is what a stop is allowed until it has been measured.
	unknownCost = 100 * time.Millisecond
	// diversionTime lets an agent's own time-out act before the loop node's.
	diversionTime = time.Second
	// leastTryTimeout doubles with each failed try at one stop.
	leastTryTimeout = 250 * time.Millisecond
)

// leg is one sending of a request over some stops. It has its own identity and
// its own l_s, so a late frame is never measured against a retry's start.
type leg struct {
	id      wire.MessageID
	request *request
	route   *route
	retry   bool
	start   clock.Raw
	slack   time.Duration
	// It fails if not acknowledged by ackBy or back by backBy. It is then closed,
	// and others take over its stops, but what it brings late is still used.
	ackBy, backBy clock.Raw
	closed        bool
	// batch is the legs that went to a nested pod in the message with this ID.
	batch []*leg
}

func (c *Core) beginLeg(l *leg, now clock.Raw, r *request, over *route) {
	*l = leg{id: c.ids.Next(now), request: r, route: over, start: now}
	t := r.topology
	for i := over.first; i < over.end; i++ {
		r.visits[i].state, r.visits[i].leg = awaited, l.id
	}
	wait := diversionTime + 2*over.costs
	if r.header.Flags&wire.ReadNow != 0 {
		wait += over.widths
	}
	link := &t.stops[over.first].link
	if over.via != 0 {
		link = &t.pods[over.via].link
		wait += diversionTime
	}
	l.ackBy = now.Add(max(link.Timeout(), leastTryTimeout<<min(r.visits[over.first].tries, 2)))
	// A stop that acknowledges and does not answer may just be slow, so the wait grows.
	l.backBy = l.ackBy.Add(wait + diversionTime<<r.visits[over.first].tries - diversionTime)
	r.legs, c.legs[l.id] = append(r.legs, l), l
	c.wakeBy(l.ackBy)
}

// dispatch sends legs of one request. Those of one nested pod are neighbours,
// and go to it in one message.
func (c *Core) dispatch(legs []*leg) {
	for len(legs) > 0 {
		count := 1
		if via := legs[0].route.via; via == 0 {
			c.sendLeg(legs[0])
		} else {
			for count < len(legs) && legs[count].route.via == via {
				count++
			}
			c.sendBatch(legs[:count:count])
		}
		legs = legs[count:]
	}
}

func (c *Core) sendLeg(l *leg) {
	t := l.request.topology
	to := t.stops[l.route.first]
	e := wire.Envelope{Kind: wire.KindRequest, Loop: t.loop, To: to.id, ID: l.id}
	frame := c.frameFor(l, to.link.RoundTrip())
	c.send(to.agent, frame.Append(e.Append(c.message[:0])))
}

func (c *Core) sendBatch(legs []*leg) {
	first := legs[0]
	first.batch = legs
	t := first.request.topology
	to := t.pods[first.route.via]
	lastBack := first.backBy
	for _, l := range legs {
		lastBack = max(lastBack, l.backBy)
	}
	batch := wire.Batch{Patience: lastBack.Sub(first.ackBy) - diversionTime}
	message := batch.Append(wire.Envelope{Kind: wire.KindBatch, Loop: t.loop, ID: first.id}.Append(c.message[:0]))
	for _, l := range legs {
		l.backBy = lastBack // The pod answers for all of them together.
		frame := c.frameFor(l, to.link.RoundTrip())
		message = wire.AppendFrame(message, &frame)
	}
	c.send(to.name, message)
}

func (c *Core) frameFor(l *leg, firstHop time.Duration) wire.Frame {
	r := l.request
	frame := wire.Frame{Header: r.header}
	frame.Leg, frame.First, frame.Via = l.id, r.topology.stops[l.route.first].id, l.route.via
	frame.StopsLeft, frame.Lag, frame.Transit = l.route.end-l.route.first, max(l.start.Sub(r.t()), 0), firstHop
	if l.retry {
		frame.Flags |= wire.Retry
	}
	c.aim(&frame.Header, l.route, r.target)
	l.slack = frame.Slack
	return frame
}
