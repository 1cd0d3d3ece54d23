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
	if opened, err = driver(p.Params); opened == nil && err == nil {
		err = fmt.Errorf("the driver %q gave neither a sensor nor an error", p.Name)
	}
	return opened, err
}
