package oracle

import (
	"cmp"
	"time"
)

// checkTruth holds a tuple's bounds against the true times of its values.
func (j *Judge) checkTruth(line *Line, request Request) error {
	if !line.Cg.Known || j.MeasuredAt == nil {
		return nil
	}
	var truth Span
	var misplaced error
	for i := range line.Members {
		m := &line.Members[i]
		if m.Null {
			continue
		}
		at, known := j.MeasuredAt(m)
		if !known {
			continue
		}
		truth = truth.with(at)
		if misplaced == nil && !request.Left.IsZero() {
			onWall := request.Wall.Add(at.Sub(request.Left))
			misplaced = cmp.Or(j.checkPlace(line, m, onWall), j.checkAge(line, m, onWall, request.Spec))
		}
	}
	// A C_g that is too small misplaces a value too, and is the graver news.
	if spread := truth.Latest.Sub(truth.Earliest); spread-2*j.Resolution > line.Cg.Floor {
		return Spread.broken("the true spread is %s, and C_g is %s", spread, line.Cg.Floor)
	}
	return misplaced
}

// checkPlace takes the true time of a value, on a true clock that agreed with
// the first pod's when the request left.
func (j *Judge) checkPlace(line *Line, m *Member, at time.Time) error {
	// A member's own times are known by now to lie within the tuple's.
	span := line.Span
	if line.hasTimes {
		span = m.Times
	}
	if early := span.Earliest.Sub(at); early > j.Resolution {
		return Interval.broken("%s was measured %s before its earliest", m.Name, early)
	}
	if late := at.Sub(span.Latest); late > j.Resolution {
		return Interval.broken("%s was measured %s after its latest", m.Name, late)
	}
	return nil
}

// checkAge finds a substitute from more than the limit before the request's time.
// One that lies among the live values is excused, as it makes the tuple no older.
func (j *Judge) checkAge(line *Line, m *Member, at time.Time, spec *Spec) error {
	if m.Source == Live || spec == nil || spec.MaxAge > 0 {
		return nil
	}
	at = at.Add(j.Resolution)
	age := line.Time.Sub(at)
	if age <= spec.Limit {
		return nil
	}
	for i := range line.Members {
		// Without times, any live value may be as old.
		if other := &line.Members[i]; other.Source == Live && !at.Before(other.Times.Earliest) {
			return nil
		}
	}
	return Substitute.broken("%s is %s and %s old, under a limit of %s", m.Name, m.Source, age, spec.Limit)
}

// with returns the least span that also holds t. The zero span holds nothing.
func (s Span) with(t time.Time) Span {
	if s.Earliest.IsZero() || t.Before(s.Earliest) {
		s.Earliest = t
	}
	if t.After(s.Latest) {
		s.Latest = t
	}
	return s
}
