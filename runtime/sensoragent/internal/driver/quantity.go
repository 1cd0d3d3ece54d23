package driver

import "github.com/sense-operator/sense/runtime/sensor"

// quantity is a channel's name and unit, which are the same in every driver.
type quantity struct{ name, unit string }

var (
	temperature = quantity{"temperature", "°C"}
	pressure    = quantity{"pressure", "Pa"}
	humidity    = quantity{"humidity", "%RH"}
	voltage     = quantity{"voltage", "V"}
	current     = quantity{"current", "A"}
	power       = quantity{"power", "W"}
)

func (q quantity) of(number float64) sensor.Value {
	return sensor.Value{Channel: q.name, Unit: q.unit, Number: number}
}

// within is false for NaN too.
func within(x, least, greatest float64) bool { return x >= least && x <= greatest }

func outOfRange(q quantity) error {
	return sensor.Errorf(reasonOutOfRange, "the %s is beyond what the sensor can measure; check its supply voltage and wiring", q.name)
}
