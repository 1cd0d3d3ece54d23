package agentcore

import (
	"slices"

	"github.com/sense-operator/sense/internal/identity"
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/proof"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

// sentFrame is kept until someone acknowledges it, or no one is left to try.
type sentFrame struct {
	loop    *loop
	message []byte
	via     int
	// tried ends with the peer whose answer to id is awaited until deadline.
	tried          []*peer
	id             wire.MessageID
	sent, deadline clock.Raw
}

// passOn appends the visit and sends the frame to the successor or, if the leg
// ends here or the successor is down, back to a loop node.
func (s *Station) passOn(now clock.Raw, l *loop, frame *wire.Frame, visit *wire.Visit) {
	frame.StopsLeft = max(frame.StopsLeft-1, 0)
	to := l.successor
	if to != nil && to.link.Down() {
		visit.Flags |= wire.SuccessorDown
	}
	if to == nil || to.link.Down() || frame.StopsLeft == 0 || visit.Verdict.Rejects() {
		if to = l.returnTo(frame.Via, nil); to == nil {
			return
		}
	}
	visit.Hop, visit.Jitter = to.link.RoundTrip(), to.link.Jitter()
	frame.Transit += visit.Hop
	frame.Held += visit.Held

	f := reuse(&s.spareSent)
	f.loop, f.via, f.tried = l, frame.Via, f.tried[:0]
	f.message = frame.Append(wire.Envelope{}.Append(f.message[:0]))
	full := len(f.message)
	if f.message = visit.Append(f.message); len(f.message) > wire.MaxMessage {
		// The loop node will send for this stop in a frame of its own.
		f.message = f.message[:min(full, wire.MaxMessage)]
		if to = l.returnTo(frame.Via, nil); to == nil {
			return
		}
	}
	s.sent = append(s.sent, f)
	s.frameBytes += len(f.message)
	s.transmit(now, f, to)
}

func (s *Station) transmit(now clock.Raw, f *sentFrame, to *peer) {
	f.tried, f.id, f.deadline = append(f.tried, to), s.ids.Next(now), now.Add(to.link.Timeout())
	f.sent = now
	e := wire.Envelope{Kind: wire.KindRequest, Loop: f.loop.id, To: to.stop, From: s.id, ID: f.id}
	if to.stop == 0 {
		e.Kind = wire.KindReturn
	}
	e.Append(f.message[:0])
	s.network.Send(to.name, f.message)
	s.wakeBy(f.deadline)
}

// returnTo picks a loop node that has not been tried: the frame's own, the
// first pod, then each fallback in order. Those that are down come last.
func (l *loop) returnTo(via int, tried []*peer) *peer {
	var best *peer
	bestRank := 0
	for i, p := range l.loopNodes {
		if i != via && i != 0 && !p.fallback || slices.Contains(tried, p) {
			continue
		}
		rank := 1
		if i == via {
			rank++
		}
		if !p.link.Down() {
			rank += 2
		}
		if rank > bestRank {
			best, bestRank = p, rank
		}
	}
	return best
}

func (s *Station) onAck(now clock.Raw, l *loop, from identity.Name, e wire.Envelope, body []byte) error {
	answer, err := wire.DecodeAck(body)
	if err != nil {
		return err
	}
	if l != nil && answer == wire.Accepted {
		if p := l.peer(from, e.From); p != nil {
			p.link.Acknowledged(now, e.ID)
		}
	}
	i := slices.IndexFunc(s.sent, func(f *sentFrame) bool { return f.id == e.ID && f.tried[len(f.tried)-1].name == from })
	if i >= 0 && (answer == wire.Accepted || !s.divert(now, s.sent[i])) {
		s.discard(s.sent[i])
		s.sent = slices.Delete(s.sent, i, i+1)
	}
	return nil
}

// divert gives up on the frame's receiver, and reports whether another was left.
func (s *Station) divert(now clock.Raw, f *sentFrame) bool {
	failed := f.tried[len(f.tried)-1]
	failed.link.Failed(now)
	s.wakeBy(failed.link.NextPing())
	next := f.loop.returnTo(f.via, f.tried)
	if next == nil {
		return false
	}
	s.counters.Diversions++
	// The wait came after every join, so the loop node can take it off the round trip.
	var frame wire.Frame
	if frame.Decode(f.message[wire.EnvelopeSize:]) == nil {
		frame.Waited += proof.Waited(f.sent, now)
		s.frameBytes -= len(f.message)
		f.message = frame.Append(wire.Envelope{}.Append(nil))
		s.frameBytes += len(f.message)
	}
	s.transmit(now, f, next)
	return true
}

func (s *Station) expireSent(now clock.Raw) {
	s.sent = slices.DeleteFunc(s.sent, func(f *sentFrame) bool {
		if now < f.deadline {
			s.wakeBy(f.deadline)
			return false
		}
		if s.divert(now, f) {
			return false
		}
		s.discard(f)
		return true
	})
}

func (s *Station) discard(f *sentFrame) {
	s.frameBytes -= len(f.message)
	keep(&s.spareSent, f)
}

// pingDownLinks finds out in the background when a link is back, so that no
// tuple has to pay for the question.
func (s *Station) pingDownLinks(now clock.Raw, l *loop) {
	for p := range l.peers {
		if p.link.PingDue(now) {
			e := wire.Envelope{Kind: wire.KindPing, Loop: l.id, To: p.stop, From: s.id, ID: s.ids.Next(now)}
			s.message = wire.AppendPing(e.Append(s.message[:0]), l.epoch)
			s.network.Send(p.name, s.message)
		}
		s.wakeBy(p.link.NextPing())
	}
}
