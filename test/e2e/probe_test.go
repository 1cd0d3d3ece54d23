//go:build e2e

package e2e

import (
	"fmt"

	"github.com/sense-operator/sense/client"
)

// withinOwnTimes checks that each TrueTime value was measured when the tuple's
// times say. It needs the members and the loop node on one machine.
func withinOwnTimes(tuple *client.Tuple) error {
	for member, channels := range tuple.Values {
		value := channels["value"]
		if value == nil {
			continue
		}
		times, given := tuple.Times[member]
		if !given {
			return fmt.Errorf("times lacks %s", member)
		}
		earliest, latest := float64(times.Earliest.UnixNano())/1e9, float64(times.Latest.UnixNano())/1e9
		if *value < earliest-2*resolution || *value > latest+2*resolution {
			return fmt.Errorf("unsound: %s was measured at %.7f, outside its times %.7f to %.7f", member, *value, earliest, latest)
		}
	}
	return nil
}
