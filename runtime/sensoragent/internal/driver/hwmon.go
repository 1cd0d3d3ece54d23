package driver

import (
	"regexp"

	"github.com/sense-operator/sense/runtime/sensoragent/internal/sysfs"
)

func init() { register(hwmon.kind, hwmon.open) }

var hwmon = &subsystem{kind: "hwmon", class: sysfs.Hwmon, prefix: "hwmon", nameFile: "name", channels: hwmonChannels, known: knownHwmon}

var (
	hwmonInput = regexp.MustCompile(`^([a-z]+)([0-9]+)_input$`)
	hwmonUnits = map[string]kernelUnit{
		"temp":     {temperature, -3},
		"humidity": {humidity, -3},
		"in":       {voltage, -3},
		"curr":     {current, -3},
		"power":    {power, -6},
		"energy":   {quantity{"energy", "J"}, -6},
		"fan":      {quantity{"fan", "rpm"}, 0},
	}
)

func hwmonChannels(attributes []string) []kernelChannel {
	var channels []kernelChannel
	for _, attribute := range attributes {
		match := hwmonInput.FindStringSubmatch(attribute)
		if match == nil {
			continue
		}
		kind, number := match[1], match[2]
		if unit, known := hwmonUnits[kind]; known {
			channels = append(channels, kernelChannel{kernelUnit: unit, suffix: number, input: attribute, fault: firstOf(attributes, kind+number+"_fault")})
		}
	}
	return channels
}
