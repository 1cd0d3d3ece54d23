package loopcore

import (
	"testing"
	"time"

	"github.com/sense-operator/sense/internal/control"
	"github.com/sense-operator/sense/runtime/internal/loopcore/tuple"
)

func TestAnEditDropsTheCachedValuesThatItMakesUnfit(t *testing.T) {
	for name, test := range map[string]struct {
		edit func(*control.LoopConfig)
		want tuple.Source
	}{
		"another limit":           {func(c *control.LoopConfig) { c.Sampling.Limit *= 2 }, tuple.Cached},
		"another drift allowance": {func(c *control.LoopConfig) { c.Sampling.DriftPPM *= 2 }, tuple.Missing},
		"another projection":      {func(c *control.LoopConfig) { c.Query.Channels = []string{"other"} }, tuple.Missing},
	} {
		c := newCanned(1, 1, 1)
		c.join()
		// This request is in flight during the edit, and ends after it.
		c.ask()
		edited := *c.topology.Config
		edited.Compensation.MaxAge = time.Hour
		test.edit(&edited)
		c.Configure(c.now, &edited)
		answered := c.answer()

		for c.last == answered {
			c.now.Raw = max(c.Deadline(), c.now.Raw)
			c.Tick(c.now)
		}
		var got tuple.Source
		for m := range c.last.Members {
			got = m.Source
		}
		if got != test.want {
			t.Errorf("after %s the value of a dead member is %s, want %s", name, got, test.want)
		}
	}
}
