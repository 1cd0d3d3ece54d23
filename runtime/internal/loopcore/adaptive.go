package loopcore

import (
	"math"
	"time"

	"github.com/sense-operator/sense/internal/control"
	"github.com/sense-operator/sense/runtime/internal/adaptive"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

// leastPeriod returns the period that a loop starts with.
func leastPeriod(config *control.LoopConfig) time.Duration {
	if config.Adaptive.Member == "" {
		return config.Sampling.Period
	}
	return min(config.Adaptive.MinPeriod, config.Sampling.Period)
}

// configureSampler keeps what was learned, unless the rule or its range changed.
// The pacer then starts over, so that an edit need not wait out a long period.
func (c *Core) configureSampler(config, was *control.LoopConfig) {
	if config.Adaptive == was.Adaptive && config.Sampling.Period == was.Sampling.Period {
		return
	}
	c.sampler = nil
	if config.Adaptive.Member != "" {
		c.sampler = adaptive.New(config.Adaptive, config.Sampling.Period)
	}
	c.pacer.running, c.pacer.roams = false, c.sampler != nil
}

// adaptPeriod puts the wanted period into the timetable of the request that is due.
func (c *Core) adaptPeriod() {
	if c.sampler == nil {
		return
	}
	if wanted := max(c.sampler.Period(), wire.MinPeriod); wanted != c.pacer.timetable.NextPeriod {
		c.pacer.announce(wanted, c.lead())
	}
}

// feedSampler uses only what the member itself gave this request. A substitute
// repeats an old value, which would pass for calm. A filtered request counts.
func (c *Core) feedSampler(r *request) {
	config := r.topology.config.Adaptive
	if c.sampler == nil || config != c.topology.config.Adaptive {
		return
	}
	channels, live := r.channelsOf(config.Member)
	number := channels.Find(config.Channel)
	c.sampler.Observe(r.t(), number)
	c.queryWatch.unfollowed.count(live && math.IsNaN(number))
}

// channelsOf returns the value that a member gave, if it gave one.
func (r *request) channelsOf(member string) (channels wire.Channels, live bool) {
	at, ok := r.topology.members[member]
	if !ok || r.visits[at.stop].state != joined {
		return channels, false
	}
	var values wire.ValueReader
	for values.Reset(r.haul.valuesOf(at.stop)); values.Next(); {
		if value := &values.Value; string(value.Member) == member && !value.Ages.Empty() {
			return value.Channels, true
		}
	}
	return channels, false
}
