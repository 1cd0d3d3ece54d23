package exhaust

import (
	"reflect"
	"slices"
)

// layout is what edits change.
type layout struct {
	// version counts the edits so far.
	version int
	absent  set
	// cut begins a second segment at host b.
	cut      bool
	driftPPM int64
}

// edit is one change to the loop.
type edit func(*layout)

func cutOrMerge(l *layout) { l.cut = !l.cut }

func leaveOrJoin(host who) edit { return func(l *layout) { l.absent ^= only(host) } }

func allow(ppm int64) edit { return func(l *layout) { l.driftPPM = ppm } }

func (e edit) and(other edit) edit { return func(l *layout) { e(l); other(l) } }

// after returns the layout that an edit leads to. It refuses one that changes
// nothing, or that breaks what the guarantee assumes of the loop's counters.
func (f *fleet) after(was layout, e edit) (layout, bool) {
	l := was
	e(&l)
	ok := l != was
	for w := range parties {
		ok = ok && (l.absent.has(w) || max(f.ppm[w], -f.ppm[w]) <= l.driftPPM)
	}
	l.version++
	return l, ok
}

// rollout is the orders to start with, then those after each edit.
type rollout struct {
	versions []*orders
	later    [parties][][]*orders
}

func newRollout(versions ...*orders) *rollout {
	r := &rollout{versions: versions}
	for w := range parties {
		for i, held := range versions {
			r.later[w] = append(r.later[w], slices.DeleteFunc(slices.Clone(versions[i+1:]), func(o *orders) bool {
				return slices.Contains(hosts, w) && reflect.DeepEqual(o.assignments[w.String()], held.assignments[w.String()])
			}))
		}
	}
	return r
}

// news returns the later orders that would change something for a party.
func (r *rollout) news(w who, held *orders) []*orders { return r.later[w][held.version] }
