package exhaust

import (
	"cmp"
	"encoding/binary"
	"slices"
	"time"
)

// group is views of one party that the others cannot tell apart, because the same
// effects led to each. Equal groups are the same.
type group struct {
	id    uint32
	views []view
	// alarm is the earliest of theirs. For the others, nothing happens at that instant.
	alarm time.Duration
}

// option is an effect that a group can have next, and the views that it leaves.
type option struct {
	effect
	to *group
}

// groups works out what groups can do, and remembers it.
type groups struct {
	*memo
	count     uint32
	byViews   map[digest]*group
	options   map[occasion][]option
	delivered map[delivery]*group
}

type occasion struct {
	*group
	situation
}

type delivery struct {
	*group
	*mail
}

// forget frees what is of no use under another rollout.
func (g *groups) forget() {
	g.byViews, g.options, g.delivered = map[digest]*group{}, map[occasion][]option{}, map[delivery]*group{}
}

func (g *groups) group(views ...view) *group {
	slices.SortFunc(views, func(a, b view) int { return cmp.Or(cmp.Compare(a.id, b.id), cmp.Compare(a.inbox.id, b.inbox.id)) })
	views = slices.Compact(views)
	text := make([]byte, 0, 256)
	alarm := never
	for _, v := range views {
		alarm = min(alarm, v.alarm)
		text = binary.AppendUvarint(binary.AppendUvarint(text, uint64(v.id)), uint64(v.inbox.id))
	}
	key := digestOf(text)
	if g.byViews[key] == nil {
		g.count++
		g.byViews[key] = &group{g.count, slices.Clone(views), alarm}
	}
	return g.byViews[key]
}

// optionsOf takes every run of silent steps, then one that has an effect.
func (g *groups) optionsOf(from *group, s situation) []option {
	options, known := g.options[occasion{from, s}]
	if known {
		return options
	}
	var effects []effect
	reached, met := map[effect][]view{}, map[view]bool{}
	for todo := slices.Clone(from.views); len(todo) > 0; todo = todo[1:] {
		if met[todo[0]] {
			continue
		}
		met[todo[0]] = true
		for _, st := range g.steps(todo[0], s) {
			switch {
			case g.unreduced:
				options = append(options, option{st.effect, g.group(st.to)})
			case st.effect == effect{}:
				todo = append(todo, st.to)
			case reached[st.effect] == nil:
				effects = append(effects, st.effect)
				fallthrough
			default:
				reached[st.effect] = append(reached[st.effect], st.to)
			}
		}
	}
	for _, e := range effects {
		options = append(options, option{e, g.group(reached[e]...)})
	}
	g.options[occasion{from, s}] = options
	return options
}

// deliver puts a group's share of what was sent into each of its inboxes.
func (g *groups) deliver(to *group, sent *mail) *group {
	if g.delivered[delivery{to, sent}] == nil {
		views, share := slices.Clone(to.views), sent.to(to.views[0].who)
		for i := range views {
			views[i].inbox = g.with(views[i].inbox, share...)
		}
		g.delivered[delivery{to, sent}] = g.group(views...)
	}
	return g.delivered[delivery{to, sent}]
}
