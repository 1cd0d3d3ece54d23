package exhaust

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sense-operator/sense/runtime/internal/wire"
)

// explain adds one run that leads to a failure. The path has only groups, so it
// picks a view from each at the end, and traces that back.
func (s *search) explain(err error) error {
	var trace []string
	var at [parties]view
	for _, stride := range slices.Backward(s.path) {
		var sent *mail
		for _, o := range stride.transition {
			if o != nil && o.err == nil && o.lacking&^stride.from.excused == 0 {
				sent = o.sent
			}
		}
		for p, group := range stride.from.groups {
			if group == nil {
				continue
			}
			if at[p].state == nil {
				at[p] = stride.to.groups[p].views[0]
			}
			met := map[view]bool{}
			at[p] = group.views[slices.IndexFunc(group.views, func(v view) bool {
				if o := stride.transition[p]; o != nil {
					return s.leads(v, at[p], o.effect, stride.from.situation, met, &trace)
				}
				return at[p] == view{v.state, s.with(v.inbox, sent.to(v.who)...)}
			})]
		}
	}
	slices.Reverse(trace)
	return fmt.Errorf("%w:\n%s", err, strings.Join(trace, "\n"))
}

// leads reports whether silent steps and then one with the effect lead from one
// view to another. If so it adds them to the trace, last first.
func (s *search) leads(from, to view, e effect, now situation, met map[view]bool, trace *[]string) bool {
	if met[from] {
		return false
	}
	met[from] = true
	for _, st := range s.steps(from, now) {
		if st.effect == e && st.to == to || st.effect == (effect{}) && s.leads(st.to, to, e, now, met, trace) {
			if st.verb != rest {
				*trace = append(*trace, st.String())
			}
			return true
		}
	}
	return false
}

func (s step) String() string {
	text := fmt.Sprintf("%-13v %s %s", s.at, s.to.who, [...]string{
		receive: "receives", wake: "wakes", configure: "takes", restart: "restarts", crash: "crashes",
		suspend: "is suspended", withhold: "misses",
	}[s.verb])
	switch {
	case s.verb == configure:
		text += fmt.Sprintf(" edit %d: absent %s, cut %t, %d ppm", s.orders.version, s.orders.absent, s.orders.cut, s.orders.driftPPM)
	case s.verb == receive && s.fault:
		text += fmt.Sprintf(" %s, which is duplicated", s.message)
	case s.message != nil:
		text += " " + s.message.String()
	}
	if s.sent != nil {
		for _, f := range s.sent.flights {
			text += fmt.Sprintf("; sends %s to %s", f.message, f.to)
		}
	}
	return strings.Join(append([]string{text}, s.lines...), "\n\t")
}

func (m *message) String() string {
	text := fmt.Sprintf("%s#%d", map[wire.Kind]string{
		wire.KindRequest: "request", wire.KindReturn: "return", wire.KindAck: "ack", wire.KindPing: "ping", wire.KindProbe: "probe",
		wire.KindProbeAnswer: "answer", wire.KindSpill: "spill", wire.KindBatch: "batch", wire.KindGathered: "gathered",
	}[m.kind], m.id)
	if frame := new(wire.Frame); m.kind == wire.KindReturn && frame.Decode([]byte(m.bytes[wire.EnvelopeSize:])) == nil && frame.Waited > 0 {
		text += fmt.Sprintf(" (waited %s)", frame.Waited)
	}
	return text
}

func (s set) String() string {
	var members []string
	for w := range parties {
		if s.has(w) {
			members = append(members, w.String())
		}
	}
	return fmt.Sprint(members)
}
