package driver

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/sense-operator/sense/runtime/sensor"
)

func init() { register("custom", newCustom) }

type customParams struct {
	Name   string          `json:"name"`
	Params json.RawMessage `json:"params"`
}

// newCustom hands over to a driver of the program that embeds the agent.
func newCustom(h *Host, p customParams) (opened sensor.Sensor, err error) {
	driver := h.custom[p.Name]
	if driver == nil {
		return nil, sensor.Errorf(reasonUnknownDriver, "this host's agent has the custom drivers %q, and not %q; correct the name, or run an agent that has it",
			slices.Sorted(maps.Keys(h.custom)), p.Name)
	}
	if len(p.Params) == 0 {
		p.Params = json.RawMessage("{}")
	}
	// The configuration is stored, so a panic here would stop the agent at every start.
	defer func() {
		if panicked := recover(); panicked != nil {
			opened, err = nil, fmt.Errorf("the driver %q panicked: %v", p.Name, panicked)
		}
	}()
	switch opened, err = driver(p.Params); {
	case err != nil:
		return nil, err
	case opened == nil:
		return nil, fmt.Errorf("the driver %q gave neither a sensor nor an error", p.Name)
	}
	return guarded{opened, opened.Traits()}, nil
}

// guarded keeps a bug in Traits or Close from ending the agent, which itself guards Read.
type guarded struct {
	sensor.Sensor
	traits sensor.Traits
}

func (g guarded) Traits() sensor.Traits { return g.traits }

func (g guarded) Close() (err error) {
	defer func() {
		if panicked := recover(); panicked != nil {
			err = fmt.Errorf("the driver panicked: %v", panicked)
		}
	}()
	return g.Sensor.Close()
}
