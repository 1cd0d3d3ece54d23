package assembly

import (
	"fmt"
	"slices"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/runtime/internal/loopcore/tuple"
)

// queryWatch finds the channels that the spec names in vain. Only a driver
// knows its channels, so no check of the spec can.
type queryWatch struct {
	// undecided counts requests that ended at undecidedAt, which had a value but
	// no number to compare. unfollowed counts the same for adaptive sampling.
	undecided, unfollowed streak
	undecidedAt           string
	// latest is the last request that was not filtered.
	latest *tuple.Outcome
}

// streak counts requests in a row, so that one null raises no fault.
type streak int

func (s *streak) count(again bool) {
	if *s = min(*s+1, control.WindowMinRequests); !again {
		*s = 0
	}
}

func (s *streak) lasts() bool { return *s == control.WindowMinRequests }

func (w *queryWatch) observe(d *Draft, o *tuple.Outcome) {
	if o.Kind != tuple.Filtered {
		w.latest = o
	}
	w.undecidedAt = o.Rejection.Member
	// A bad counter or an outdated agent is a fault of its own, and no misspelt name.
	value, live := d.Value(w.undecidedAt)
	at, _ := d.topology.Find(w.undecidedAt)
	sound := live && d.proof.Believes(value.Measured) && !d.stops[at.Stop].outdated.differs
	w.undecided.count(sound && o.Rejection.Reason == tuple.ValueMissing)
}

func (w *queryWatch) faults(config *control.LoopConfig) (faults []control.Fault) {
	add := func(field, format string, args ...any) {
		message := field + ": " + fmt.Sprintf(format, args...) + "; take the name from a SensorNode's status.channels"
		faults = append(faults, control.Fault{Kind: control.ChannelMissing, Subject: field, Message: message})
	}
	if w.undecided.lasts() {
		var channels []string
		for _, c := range config.Query.Where {
			if c.Member == w.undecidedAt && !slices.Contains(channels, c.Channel) {
				channels = append(channels, c.Channel)
			}
		}
		add("spec.query.where", "member %s gives no number for one of the channels %q, so requests are filtered", w.undecidedAt, channels)
	}
	if w.unfollowed.lasts() {
		add("spec.adaptive.channel", "member %s gives no number for %q, so the period stands still", config.Adaptive.Member, config.Adaptive.Channel)
	}
	if absent := w.absentChannels(); len(absent) > 0 {
		add("spec.query.channels", "no member has %q", absent)
	}
	return faults
}

// absentChannels says nothing while a member is missing, which may be the one
// that has them.
func (w *queryWatch) absentChannels() (absent []string) {
	if w.latest == nil {
		return nil
	}
	absent = slices.Clone(w.latest.Config.Query.Channels)
	for m := range w.latest.Members {
		if len(absent) == 0 || m.Source != tuple.Live {
			return nil
		}
		for name := range m.Channels.All {
			absent = slices.DeleteFunc(absent, func(kept string) bool { return kept == string(name) })
		}
	}
	return absent
}
