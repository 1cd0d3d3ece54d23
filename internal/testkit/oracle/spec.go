package oracle

import (
	"slices"
	"time"
)

// Spec is what a SensingLoop asks of its lines.
type Spec struct {
	// Members has each selected member, with the names of its alternatives.
	Members map[string][]string
	// Limit is maxCoherenceGuarantee.
	Limit                     time.Duration
	DropOverLimit, ValueTimes bool
	// NoSubstitutes is the compensation policy Disabled.
	NoSubstitutes bool
	// MaxAge is compensation.maxAge. The ages of substitutes are judged only without one.
	MaxAge time.Duration
	// Channels and Where are the query.
	Channels []string
	Where    []Comparison
}

// Comparison is one entry of query.where.
type Comparison struct {
	Member, Channel, Operator string
	Value                     float64
}

func (c Comparison) holds(number float64) bool {
	var passing []string
	switch {
	case number < c.Value:
		passing = []string{"LessThan", "LessOrEqual", "NotEqual"}
	case number > c.Value:
		passing = []string{"GreaterThan", "GreaterOrEqual", "NotEqual"}
	default:
		passing = []string{"Equal", "LessOrEqual", "GreaterOrEqual"}
	}
	return slices.Contains(passing, c.Operator)
}

func (s *Spec) check(line *Line) error {
	switch line.Kind {
	case Tuple:
		return s.checkTuple(line)
	case Dropped:
		return s.checkDropped(line)
	case Filtered:
		return s.checkFiltered(line)
	default:
		return nil
	}
}

func (s *Spec) admits(cg Seconds) bool { return cg.Known && cg.Ceil <= s.Limit }

func (s *Spec) projects(channel string) bool {
	return len(s.Channels) == 0 || slices.Contains(s.Channels, channel)
}

func (s *Spec) checkTuple(line *Line) error {
	switch {
	case line.WithinLimit != s.admits(line.Cg):
		return Limit.broken("withinLimit is %t for a C_g of %s and a limit of %s", line.WithinLimit, line.Cg.Ceil, s.Limit)
	case s.DropOverLimit && !line.WithinLimit:
		return Limit.broken("a tuple that is not within the limit was not dropped")
	case line.hasTimes != s.ValueTimes:
		return Form.broken("having times is %t, and valueTimes is %t", line.hasTimes, s.ValueTimes)
	case len(line.Members) != len(s.Members):
		return Membership.broken("there are %d members, and %d are selected", len(line.Members), len(s.Members))
	}
	for i := range line.Members {
		if err := s.checkMember(&line.Members[i]); err != nil {
			return err
		}
	}
	for _, c := range s.Where {
		m := line.Find(c.Member)
		if m == nil || m.Source != Live {
			return Selection.broken("%s is compared, and has no live value", c.Member)
		}
		// A comparison may be on a channel that the line does not show.
		if number, ok := m.Number(c.Channel); s.projects(c.Channel) && (!ok || !c.holds(number)) {
			return Selection.broken("%s.%s is not %s %v", c.Member, c.Channel, c.Operator, c.Value)
		}
	}
	return nil
}

func (s *Spec) checkMember(m *Member) error {
	switch alternatives, selected := s.Members[m.Name]; {
	case !selected:
		return Membership.broken("%s is not selected", m.Name)
	case s.NoSubstitutes && (m.Source == Cached || m.Source == Alternative):
		return Substitute.broken("%s is %s, and compensation is disabled", m.Name, m.Source)
	case m.Source == Alternative && !slices.Contains(alternatives, m.From):
		return Substitute.broken("%s is no alternative of %s", m.From, m.Name)
	}
	for _, c := range m.Channels {
		if !s.projects(c.Name) {
			return Projection.broken("%s has the channel %s", m.Name, c.Name)
		}
	}
	return nil
}

func (s *Spec) checkDropped(line *Line) error {
	reason := "NoGuarantee"
	if line.Cg.Known {
		reason = "OverLimit"
	}
	switch {
	case !s.DropOverLimit:
		return Limit.broken("a loop that keeps every tuple dropped one")
	case s.admits(line.Cg):
		return Limit.broken("a C_g of %s was dropped under a limit of %s", line.Cg.Ceil, s.Limit)
	case line.Reason != reason:
		return Limit.broken("the reason is %q where %s fits", line.Reason, reason)
	}
	return nil
}

func (s *Spec) checkFiltered(line *Line) error {
	switch {
	case !slices.ContainsFunc(s.Where, func(c Comparison) bool { return c.Member == line.Member }):
		return Selection.broken("%s filtered a request, and is not compared", line.Member)
	case line.Reason != "ComparisonFailed" && line.Reason != "ValueMissing":
		return Selection.broken("the reason is %q", line.Reason)
	}
	return nil
}
