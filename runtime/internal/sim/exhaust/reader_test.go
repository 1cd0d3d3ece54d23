package exhaust

import (
	"errors"
	"slices"
	"time"

	"github.com/sense-operator/sense/internal/testkit/oracle"
)

// channel reads as the true time of measurement, in nanoseconds.
const channel = "value"

var errUnasked = errors.New("a line is not the one tuple of an open request")

// reader judges the first pod's lines. It is part of that party's state, so two
// states are one only if the same lines are due from both. A copy is independent.
type reader struct {
	judge oracle.Judge
	ended uint64
	// open has the orders that each open request began under.
	open []*orders
}

func (r *reader) issued() uint64 { return r.ended + uint64(len(r.open)) }

func (r *reader) expect(o *orders) { r.open = append(slices.Clip(r.open), o) }

func (r *reader) read(line *oracle.Line) error {
	if len(r.open) == 0 || line.Kind != oracle.Tuple {
		return errUnasked
	}
	request := oracle.Request{Spec: r.open[0].spec, Left: origin, Wall: origin}
	r.open, r.ended, r.judge.MeasuredAt = r.open[1:], r.ended+1, measuredAt
	return r.judge.Check(line, request)
}

func measuredAt(m *oracle.Member) (time.Time, bool) {
	number, ok := m.Number(channel)
	return origin.Add(time.Duration(number)), ok
}

// lacking returns the hosts of which the line has no live value under a bound.
func lacking(line *oracle.Line) (s set) {
	for _, host := range hosts {
		if m := line.Find(host.String()); m != nil && (m.Source != oracle.Live || !line.Cg.Known) {
			s |= only(host)
		}
	}
	return s
}
