package exhaust

import (
	"github.com/sense-operator/sense/internal/testkit/oracle"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

// trait is something that a search is meant to meet. Demanding it keeps a change
// in the cores' tuning from turning the search into one of an easier case.
type trait uint8

const (
	adHoc trait = 1 << iota
	announced
	bracketed
	gathered
	retried
	waited
	substituted
)

func traitIf(holds bool, t trait) trait {
	if holds {
		return t
	}
	return 0
}

func traitsOfMessage(e wire.Envelope, body []byte) trait {
	var frame wire.Frame
	if e.Kind != wire.KindReturn || frame.Decode(body) != nil {
		return traitIf(e.Kind == wire.KindGathered, gathered)
	}
	t := traitIf(frame.Flags&wire.ReadNow != 0, adHoc) | traitIf(frame.Flags&wire.ReadNow == 0, announced) |
		traitIf(frame.Flags&wire.Retry != 0, retried) | traitIf(frame.Waited > 0, waited)
	for visit := new(wire.Visit); len(frame.Visits) > 0 && frame.Visits.Next(visit) == nil; {
		t |= traitIf(visit.Flags&wire.Bracketed != 0, bracketed)
	}
	return t
}

func traitsOfLine(line *oracle.Line) (t trait) {
	for _, m := range line.Members {
		t |= traitIf(m.Source == oracle.Cached, substituted)
	}
	return t
}
