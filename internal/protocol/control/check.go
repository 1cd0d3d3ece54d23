package control

import (
	"errors"
	"fmt"
)

// Check refuses a configuration that a loop node could not run safely. The
// manager makes no such thing, but a stored one may have been damaged.
func (c *LoopConfig) Check() error {
	if c.Sampling.Period <= 0 || c.Sampling.Limit <= 0 {
		return errors.New("the period and the limit must be positive")
	}
	if ppm := c.Sampling.DriftPPM; ppm < 0 || ppm > MaxDriftPPM {
		return fmt.Errorf("the drift allowance of %d ppm is not from 0 to %d", ppm, MaxDriftPPM)
	}
	members := 0
	for _, stop := range c.Stops {
		if len(stop.Members) == 0 {
			return fmt.Errorf("the stop on %s has no members", stop.Host)
		}
		members += len(stop.Members)
	}
	if members > MaxLoopMembers {
		return fmt.Errorf("%d members are more than the %d that one loop may have", members, MaxLoopMembers)
	}
	return nil
}
