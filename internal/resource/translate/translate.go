// Package translate turns resources into the configuration of agents and loop
// nodes. The reconcilers and `sense run` both use it, so that a manifest means
// the same with and without a cluster.
//
// It expects objects that have been defaulted and validated against the CRDs,
// never changes them, and does no I/O of its own.
package translate

import (
	"fmt"
	"strconv"
	"strings"
)

// Problem is a fault in the user's resources, which retrying will not mend.
type Problem struct {
	// Reason and Message suit a condition on the object being translated.
	// Message names the field and says what to do.
	Reason, Message string
}

func (p *Problem) Error() string { return p.Message }

func problemf(reason, format string, args ...any) *Problem {
	return &Problem{Reason: reason, Message: fmt.Sprintf(format, args...)}
}

// quoteSome lists names briefly enough for a condition's message.
func quoteSome(names []string) string {
	const most = 12
	if len(names) == 0 {
		return "none"
	}
	var quoted []string
	for _, name := range names[:min(len(names), most)] {
		quoted = append(quoted, strconv.Quote(name))
	}
	if len(names) > most {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(quoted, ", ")
}
