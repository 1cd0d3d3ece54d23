package sensoragent

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/runtime/internal/agentcore"
	"github.com/sense-operator/sense/runtime/sensor"
)

// maxStaleness is the oldest that a driver may say its values are.
const maxStaleness = 365 * 24 * time.Hour

// channels checks what a driver returns, and puts it in the core's terms.
type channels struct {
	calibration []control.Calibration
	// given is as the driver has them, and described as the user sees them.
	given, described []control.Channel
	names            []string
	// corrections has an entry for each channel.
	corrections []control.Calibration
	// miscalibrated is set while the calibration names a channel that is not there.
	miscalibrated error
	numbers       []float64
}

// fill gives a reading its channels and numbers.
func (c *channels) fill(r *agentcore.Reading, from sensor.Reading) error {
	if from.Staleness < 0 || from.Staleness > maxStaleness {
		return sensor.Errorf("InvalidReading", "the driver states a staleness of %s, which must be from 0 to a year", from.Staleness)
	}
	same := slices.EqualFunc(c.given, from.Values, func(known control.Channel, v sensor.Value) bool {
		return known.Name == v.Channel && known.Unit == v.Unit
	})
	if !same || len(from.Values) == 0 {
		if err := c.describe(from.Values); err != nil {
			return err
		}
	}
	if c.miscalibrated != nil {
		return c.miscalibrated
	}
	c.numbers = c.numbers[:0]
	for i, v := range from.Values {
		v.Number = v.Number*c.corrections[i].Scale + c.corrections[i].Offset
		if math.IsInf(v.Number, 0) {
			v.Number = math.NaN()
		}
		c.numbers = append(c.numbers, v.Number)
	}
	r.Channels, r.Numbers = c.names, c.numbers
	return nil
}

// describe makes new lists, since the old ones are held by reports and histories.
func (c *channels) describe(values []sensor.Value) error {
	if len(values) == 0 || len(values) > control.MaxChannels {
		return sensor.Errorf("InvalidReading", "the device has %d channels, and a sensor may have from 1 to %d", len(values), control.MaxChannels)
	}
	next := channels{calibration: c.calibration}
	for _, v := range values {
		if v.Channel == "" || len(v.Channel) > control.MaxChannelNameBytes || slices.Contains(next.names, v.Channel) {
			return sensor.Errorf("InvalidReading", "the channel name %.200q is empty, repeated or longer than %d bytes", v.Channel, control.MaxChannelNameBytes)
		}
		correction := control.Calibration{Scale: 1}
		if i := slices.IndexFunc(c.calibration, func(entry control.Calibration) bool { return entry.Channel == v.Channel }); i >= 0 {
			correction = c.calibration[i]
		}
		next.names, next.corrections = append(next.names, v.Channel), append(next.corrections, correction)
		next.given = append(next.given, control.Channel{Name: v.Channel, Unit: v.Unit})
		next.described = append(next.described, control.Channel{Name: v.Channel, Unit: cmp.Or(correction.Unit, v.Unit)})
	}
	// Going on would pass off a misspelt channel's raw values as calibrated.
	if i := slices.IndexFunc(c.calibration, func(entry control.Calibration) bool { return !slices.Contains(next.names, entry.Channel) }); i >= 0 {
		next.miscalibrated = sensor.Errorf("UnknownChannel", "spec.calibration[%d].channel is %q, but must be one of the device's channels: %q",
			i, c.calibration[i].Channel, next.names)
	}
	*c = next
	return nil
}
