package control

import "slices"

// Query is what the agents do to a tuple on its way: the paper's query processor.
type Query struct {
	// Channels, if there are any, are the only ones that values keep.
	Channels []string `json:"channels,omitempty"`
	// Where must all hold for a tuple to be emitted. They see every channel.
	Where []Comparison `json:"where,omitempty"`
}

// Comparison compares one channel of one member with a number.
type Comparison struct {
	Member   string   `json:"member"`
	Channel  string   `json:"channel"`
	Operator Operator `json:"operator"`
	Value    float64  `json:"value"`
}

// Operator is how a Comparison compares.
type Operator string

// The operators.
const (
	LessThan       Operator = "LessThan"
	LessOrEqual    Operator = "LessOrEqual"
	Equal          Operator = "Equal"
	NotEqual       Operator = "NotEqual"
	GreaterOrEqual Operator = "GreaterOrEqual"
	GreaterThan    Operator = "GreaterThan"
)

// Holds reports whether the channel's number passes.
func (c Comparison) Holds(number float64) bool {
	switch c.Operator {
	case LessThan:
		return number < c.Value
	case LessOrEqual:
		return number <= c.Value
	case Equal:
		return number == c.Value
	case NotEqual:
		return number != c.Value
	case GreaterOrEqual:
		return number >= c.Value
	case GreaterThan:
		return number > c.Value
	}
	return false
}

// Shows reports whether values keep a channel.
func (q Query) Shows(channel string) bool {
	return len(q.Channels) == 0 || slices.Contains(q.Channels, channel)
}

// At returns the part of the query that concerns some members.
func (q Query) At(members []Member) Query {
	part := Query{Channels: q.Channels}
	for _, c := range q.Where {
		if slices.ContainsFunc(members, func(m Member) bool { return m.Name == c.Member }) {
			part.Where = append(part.Where, c)
		}
	}
	return part
}
