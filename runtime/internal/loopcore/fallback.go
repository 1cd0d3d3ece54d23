package loopcore

import (
	"github.com/sense-operator/sense/internal/identity"
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

const (
	// After triesUntilDead direct sendings with no sign of life, a stop is dead
	// until it answers a ping. One that does show life gets maxTries.
	triesUntilDead = 3
	maxTries       = 8
)

// mishap is the way in which a leg failed to bring all its stops. Its value is
// the number of parts in which the stops after the suspect are sent for: the
// less is known of where the fault lies, the more.
type mishap int

const (
	cameBackShort  mishap = 1
	unacknowledged mishap = 2
	lost           mishap = 4
)

func (c *Core) onAck(now clock.Raw, from identity.Name, e wire.Envelope, body []byte) error {
	answer, err := wire.DecodeAck(body)
	if err != nil {
		return err
	}
	c.noteAnswer(now, from, e, answer)

	l := c.legs[e.ID]
	if l == nil || l.closed || l.receiver() != from {
		return nil
	}
	legs := l.batch
	if legs == nil {
		legs = []*leg{l}
	}
	for _, l := range legs {
		switch {
		case answer == wire.Accepted:
			l.ackBy = clock.Never
		case answer == wire.NotAssigned && l.route.via == 0 && l.route.end-l.route.first == 1:
			// Its configuration may be a moment behind ours, so let the time-out run.
		default:
			c.recover(now, l, unacknowledged)
		}
	}
	return nil
}

func (l *leg) receiver() identity.Name {
	if t := l.request.topology; l.route.via != 0 {
		return t.pods[l.route.via].name
	}
	return l.request.topology.stops[l.route.first].agent
}

// noteAnswer brings a stop or pod back into the loop when it accepts a message.
func (c *Core) noteAnswer(now clock.Raw, from identity.Name, e wire.Envelope, answer wire.Answer) {
	t := c.topology
	if i, ok := t.index[e.From]; ok && t.stops[i].agent == from {
		s := t.stops[i]
		if s.refused = answer == wire.NotAssigned; answer == wire.Accepted {
			if s.link.Down() {
				s.doubted, c.reroute = now, true
			}
			s.link.Acknowledged(now, e.ID)
			s.lastHeard = now
		}
	} else if p := t.pod(from); p != nil && answer == wire.Accepted {
		c.reroute = c.reroute || p.link.Down()
		p.link.Acknowledged(now, e.ID)
	}
}

func (c *Core) expireLegs(now clock.Raw) {
	for _, r := range c.open {
		if now >= r.deadline {
			r.giveUpAll()
		}
		if r.pending == 0 {
			continue
		}
		c.wakeBy(r.deadline)
		for _, l := range r.legs {
			switch {
			case l.closed:
			case now >= l.ackBy:
				c.recover(now, l, unacknowledged)
			case now >= l.backBy:
				c.recover(now, l, lost)
			default:
				c.wakeBy(min(l.ackBy, l.backBy))
			}
		}
	}
}

// recover closes a leg and sends for the stops that it did not bring. This one
// path serves outages, lost frames, and agents that hold another plan.
func (c *Core) recover(now clock.Raw, l *leg, how mishap) {
	if l.closed {
		return
	}
	l.closed = true
	r, over := l.request, l.route
	if over.via != 0 && how == unacknowledged {
		r.topology.pods[over.via].link.Failed(now)
		c.reroute, c.pingsDue = true, now
	} else if how != lost || over.end-over.first == 1 {
		c.blameFirst(now, l)
	}
	first := over.first
	for at := first; at <= over.end; at++ {
		if at < over.end && r.visits[at].leg == l.id && r.visits[at].state == awaited {
			if r.topology.stops[at].usable() {
				continue
			}
			r.giveUp(at)
		}
		if first < at {
			c.sendFor(now, r, first, at, how)
		}
		first = at + 1
	}
}

// blameFirst counts a failed try against the first stop of a leg, unless the
// leg did bring its value.
func (c *Core) blameFirst(now clock.Raw, l *leg) {
	r, at := l.request, l.route.first
	v, s := &r.visits[at], r.topology.stops[at]
	if v.state != awaited {
		return
	}
	// Earlier requests may still have reached it just after this one began.
	if v.tries++; v.tries >= triesUntilDead && s.lastHeard < r.start.Add(l.start.Sub(r.start)/2) {
		s.link.Failed(now)
		c.reroute, c.pingsDue = true, now
	}
	if v.tries >= maxTries {
		r.giveUp(at)
	}
}

// sendFor asks again for stops[first:end]. The first is the suspect and goes
// alone, so that the others do not wait for the verdict.
func (c *Core) sendFor(now clock.Raw, r *request, first, end int, how mishap) {
	r.untidy = true
	c.retry(now, r, first, first+1)
	first++
	for parts := min(int(how), end-first); parts > 0; parts-- {
		next := first + (end-first)/parts
		c.retry(now, r, first, next)
		first = next
	}
}

func (c *Core) retry(now clock.Raw, r *request, first, end int) {
	c.counters.Retries++
	over := &route{first: first, end: end, tuning: &tuning{share: wire.WholeShare / 2}}
	over.survey(r.topology)
	// The fault may lie between here and the stop, so one try goes by a fallback pod.
	if r.visits[first].tries == 1 {
		over.via = r.topology.fallback()
	}
	l := new(leg)
	c.beginLeg(l, now, r, over)
	l.retry = true
	c.dispatch([]*leg{l})
}

// fallback returns the index of the first fallback pod that is up, or 0.
func (t *topology) fallback() int {
	for i, node := range t.config.LoopNodes {
		if node.Fallback && node.Address != "" && !t.pods[i].link.Down() {
			return i
		}
	}
	return 0
}

// pingDownLinks asks after the dead in the background, so that they cost
// tuples nothing and rejoin by themselves.
func (c *Core) pingDownLinks(now clock.Raw) {
	t := c.topology
	c.pingsDue = clock.Never
	ping := func(to identity.Name, stop wire.StopID) {
		e := wire.Envelope{Kind: wire.KindPing, Loop: t.loop, To: stop, ID: c.ids.Next(now)}
		c.send(to, wire.AppendPing(e.Append(c.message[:0]), t.epoch))
	}
	for _, s := range t.stops {
		if s.link.PingDue(now) {
			ping(s.agent, s.id)
		}
		c.pingsDue = min(c.pingsDue, s.link.NextPing())
	}
	for _, p := range t.pods {
		if p.link.PingDue(now) {
			ping(p.name, 0)
		}
		c.pingsDue = min(c.pingsDue, p.link.NextPing())
	}
}
