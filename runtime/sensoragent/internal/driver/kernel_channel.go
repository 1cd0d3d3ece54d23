package driver

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sense-operator/sense/runtime/sensor"
	"github.com/sense-operator/sense/runtime/sensoragent/internal/sysfs"
)

// kernelUnit is a quantity, which the kernel gives in units of 10^exponent of ours.
type kernelUnit struct {
	quantity
	exponent int
}

// kernelChannel is one channel of a device, and the files that make its value.
type kernelChannel struct {
	kernelUnit
	// suffix tells the device's channels of one quantity apart.
	suffix string
	// The value is (input + offset) * scale, unless fault says otherwise. All but
	// input may be empty.
	input, offset, scale, fault string
}

// channelsOf names a channel for its quantity. It keeps the kernel's number only
// if the device has several of that quantity.
func (s *subsystem) channelsOf(device *sysfs.Device) ([]kernelChannel, error) {
	attributes, err := device.Attributes()
	if err != nil {
		return nil, err
	}
	channels := s.channels(attributes)
	count := map[string]int{}
	for _, c := range channels {
		count[c.name]++
	}
	for i, c := range channels {
		if count[c.name] > 1 || strings.Trim(c.suffix, "0123456789") != "" {
			channels[i].name += c.suffix
		}
	}
	return channels, nil
}

func channelNames(channels []kernelChannel) []string {
	names := make([]string, len(channels))
	for i, c := range channels {
		names[i] = c.name
	}
	return names
}

// firstOf returns the first of the candidates that is an attribute, or "".
func firstOf(attributes []string, candidates ...string) string {
	if i := slices.IndexFunc(candidates, func(c string) bool { return slices.Contains(attributes, c) }); i >= 0 {
		return candidates[i]
	}
	return ""
}

func (c kernelChannel) read(device *sysfs.Device, mend mender) (float64, error) {
	var input, offset, fault float64
	scale := 1.0
	for _, part := range []struct {
		file string
		into *float64
	}{{c.input, &input}, {c.offset, &offset}, {c.scale, &scale}, {c.fault, &fault}} {
		if part.file == "" {
			continue
		}
		var err error
		if *part.into, err = readNumber(device, part.file); err != nil {
			return 0, err
		}
	}
	if fault != 0 {
		return 0, sensor.Errorf(reasonInvalidData, "%s is set; check that the probe is connected", c.fault)
	}
	number := (input + offset) * scale
	if mend != nil {
		var err error
		if number, err = mend(c, number); err != nil {
			return 0, err
		}
	}
	// Dividing keeps 54800 at exactly 54.8, which multiplying by 0.001 does not.
	number = number * math.Pow10(max(c.exponent, 0)) / math.Pow10(max(-c.exponent, 0))
	// Drivers print an errno or a marker where no physical value can be.
	switch c.unit {
	case temperature.unit:
		if number <= -273.15 {
			return 0, outOfRange(temperature)
		}
	case humidity.unit:
		// An SHT4x reaches 119 %RH in condensation.
		if !within(number, 0, 120) {
			return 0, outOfRange(humidity)
		}
		number = min(number, 100)
	}
	return number, nil
}

func readNumber(device *sysfs.Device, attribute string) (float64, error) {
	text, err := device.Read(attribute)
	if err != nil {
		return 0, err
	}
	number, err := parseNumber(text)
	if err != nil {
		return 0, fmt.Errorf("%s: %w", attribute, err)
	}
	return number, nil
}

// kernelNumber is narrower than what ParseFloat takes, which includes "nan" and hex.
var kernelNumber = regexp.MustCompile(`^-?[0-9]{1,20}(\.[0-9]{1,20})?$`)

func parseNumber(text string) (float64, error) {
	if text == "" {
		return 0, sensor.Errorf(reasonEmptyRead, "the file is empty; check the sensor's wiring")
	}
	if !kernelNumber.MatchString(text) {
		return 0, sensor.Errorf(reasonInvalidData, "the file does not hold a number; leave its channel out")
	}
	return strconv.ParseFloat(text, 64)
}
