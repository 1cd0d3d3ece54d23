// Package driver holds the agent's built-in drivers, a file for each.
//
// The hardware drivers keep next to nothing between reads. Each read finds the
// device, sets it up and measures, so a sensor that was unplugged, swapped or
// reset by a brown-out needs no path of its own to recover.
package driver

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/sense-operator/sense/runtime/sensor"
)

// builtin is filled by the files of this package as the program starts.
var builtin = map[string]func(*Host, json.RawMessage) (sensor.Sensor, error){}

// register offers a driver under the name of its field in spec.driver, whose
// JSON is decoded into a P.
func register[P any](kind string, open func(*Host, P) (sensor.Sensor, error)) {
	builtin[kind] = func(h *Host, raw json.RawMessage) (sensor.Sensor, error) {
		var params P
		if err := json.Unmarshal(raw, &params); err != nil {
			return nil, fmt.Errorf("reading the driver's parameters: %w", err)
		}
		return open(h, params)
	}
}

// Drivers returns the drivers by the names of their fields in spec.driver.
func (h *Host) Drivers() map[string]sensor.Driver {
	drivers := map[string]sensor.Driver{}
	for kind, open := range builtin {
		drivers[kind] = func(raw json.RawMessage) (sensor.Sensor, error) { return open(h, raw) }
	}
	return drivers
}

// stateless is a sensor that holds nothing between reads.
type stateless struct {
	traits sensor.Traits
	read   func(context.Context) (sensor.Reading, error)
}

func (s stateless) Traits() sensor.Traits { return s.traits }

func (s stateless) Read(ctx context.Context) (sensor.Reading, error) { return s.read(ctx) }

func (stateless) Close() error { return nil }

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

// pollInterval is the pause between two looks at a ready bit.
const pollInterval = time.Millisecond

// poll waits until ready says so. Its last look begins after patience has run
// out, so a busy host is never taken for a dead chip.
func poll(ctx context.Context, patience time.Duration, ready func() (bool, error)) error {
	for deadline := time.Now().Add(patience); ; {
		last := time.Now().After(deadline)
		if done, err := ready(); done || err != nil {
			return err
		}
		if last {
			return sensor.Errorf(reasonNotReady, "the chip does not finish its measurement; check its power and wiring, and that it is the chip that spec.driver names")
		}
		if err := sleep(ctx, pollInterval); err != nil {
			return err
		}
	}
}
