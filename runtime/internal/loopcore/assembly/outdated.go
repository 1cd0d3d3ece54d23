package assembly

import (
	"time"

	"github.com/sense-operator/sense/runtime/internal/clock"
)

// rolloutTime is how long an agent and a loop node may differ after an edit, before that
// counts as a fault.
const rolloutTime = 15 * time.Second

// outdated is the latest run of requests in which a stop answered by another
// configuration. The zero value is none.
type outdated struct {
	differs      bool
	since, until clock.Raw
}

func (o *outdated) observe(t clock.Raw, differs bool) {
	if !o.differs {
		o.since, o.until = t, t
	}
	o.differs, o.until = differs, max(o.until, t)
}

func (o *outdated) lasts() bool { return o.differs && o.until.Sub(o.since) > rolloutTime }
