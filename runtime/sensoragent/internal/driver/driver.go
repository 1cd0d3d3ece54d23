// Package driver holds the agent's built-in drivers, a file for each.
package driver

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/sense-operator/sense/runtime/sensor"
)

// Builtin returns the drivers by the names of their fields in spec.driver.
func Builtin() map[string]sensor.Driver {
	return map[string]sensor.Driver{
		"simulated": decoding(newSimulated),
		"replay":    decoding(newReplay),
	}
}

// decoding makes a driver of a function that takes its parameters as a struct.
func decoding[P any](open func(P) (sensor.Sensor, error)) sensor.Driver {
	return func(raw json.RawMessage) (sensor.Sensor, error) {
		var params P
		if err := json.Unmarshal(raw, &params); err != nil {
			return nil, fmt.Errorf("reading the driver's parameters: %w", err)
		}
		return open(params)
	}
}

// duration is a Go duration string in a driver's parameters.
type duration time.Duration

func (d *duration) UnmarshalText(text []byte) error {
	parsed, err := time.ParseDuration(string(text))
	*d = duration(parsed)
	return err
}

// sleep waits for d, or until ctx ends.
func sleep(ctx context.Context, d time.Duration) error {
	if d <= 0 {
		return nil
	}
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-timer.C:
		return nil
	}
}
