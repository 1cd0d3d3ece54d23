package exhaust

import (
	"encoding/binary"
	"slices"
)

// world stands for every state of the fleet that has one view from each group.
type world struct {
	situation
	// groups is indexed by party, and has nil for one that takes no part.
	groups [parties]*group
	// faults is how many more may happen.
	faults int
	// excused are the hosts that have a reason to lack a live value.
	excused set
}

// transition is one party's option, or one of each party's to let time pass.
type transition [parties]*option

// transitions returns all that can happen next, with the passing of time last.
func (g *groups) transitions(w *world) []transition {
	all := make([]transition, 0, 8)
	var rest transition
	allRest := true
	for p, group := range w.groups {
		if group == nil || w.done && who(p) != first {
			continue
		}
		options := g.optionsOf(group, w.situation)
		for i := range options {
			if o := &options[i]; o.rests {
				rest[p] = o
			} else {
				var alone transition
				alone[p] = o
				all = append(all, alone)
			}
		}
		allRest = allRest && rest[p] != nil
	}
	if allRest {
		all = append(all, rest)
	}
	return all
}

func (g *groups) apply(w world, t transition) (world, error) {
	alarm := never
	for p, o := range t {
		switch {
		case o == nil:
			continue
		case o.rests:
			alarm = min(alarm, o.to.alarm)
			w.groups[p], w.now, w.timedOut = o.to, alarm, false
			continue
		}
		if w.groups[p] = o.to; o.err != nil {
			return w, o.err
		}
		if o.lacking&^w.excused != 0 {
			return w, errLacking
		}
		for q, group := range w.groups {
			if o.sent != nil && slices.ContainsFunc(o.sent.flights, func(f flight) bool { return f.to == who(q) }) {
				w.groups[q] = g.deliver(group, o.sent)
			}
		}
		w.faults -= int(bit(o.fault))
		w.excused |= o.excuses
		w.progress = progress{w.timedOut || o.timedOut, w.secondLeft || o.secondLeft, w.done || o.done}
	}
	w.mayFail, w.mayLinger = w.faults > 0 && !w.done, w.mayLinger && !w.secondLeft
	return w, nil
}

// key stands for all that the world's future depends on, under one rollout.
func (w *world) key() digest {
	text := binary.AppendUvarint(make([]byte, 0, 64), uint64(w.now))
	text = append(text, byte(w.faults), byte(w.excused), bit(w.timedOut), bit(w.secondLeft), bit(w.done))
	for p, group := range w.groups {
		// Only the first pod can still make a line too many.
		if group != nil && (!w.done || who(p) == first) {
			text = binary.AppendUvarint(text, uint64(group.id))
		}
	}
	return digestOf(text)
}
