package sim

import (
	"testing"
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/internal/testkit/oracle"
)

// The agent's own verdict passes here. It is the loop node that throws the value out.
func TestNoAlternativeAnswersForAComparedMemberWithABadCounter(t *testing.T) {
	t.Parallel()
	config, _ := gatedFleet(5, 2)
	config.Loop.Compensation = control.Compensation{MaxAge: time.Hour}
	config.Hosts[2].Alternatives, config.Hosts[4].Signal = []int{4}, func(time.Duration) float64 { return -1 }
	c := start(t, config)
	c.wantLive(5*time.Second, 5)
	c.SetDrift(2, 100e6)
	c.untilFault(control.ClockDrift, 5*time.Second)
	c.wantFiltered(2, "ValueMissing")
}

func TestCachedValuesDoNotVouchForEachOthersAge(t *testing.T) {
	t.Parallel()
	const hosts, limit = 3, 4 * time.Second
	config := lanFleet(hosts)
	config.Loop.Compensation.Disabled, config.Loop.Sampling.Limit = false, limit
	c := start(t, config)
	c.run(20)
	// Gaps are filled in the ring's order, so each value is older than the last admitted.
	for host := range hosts {
		c.After(time.Duration(hosts-host)*limit*2/5, func() { c.BreakSensors(host, true) })
	}
	var oldest time.Duration
	for end := c.Now() + 4*limit; c.Now() < end; {
		tuple, line := c.nextWithLine()
		for _, m := range line.Members {
			if at, _ := m.Number(timeChannel); m.Source == oracle.Cached {
				oldest = max(oldest, tuple.Left-trueTime(at))
			}
		}
	}
	if oldest > limit || oldest < limit*9/10 {
		t.Errorf("the oldest value served was %s old, under a limit of %s", oldest, limit)
	}
}
