package driver

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"math"
	"strings"
	"time"

	"github.com/sense-operator/sense/runtime/sensor"
)

func init() { register("ads1115", newADS1115) }

// Registers, and the bits of adsConfig.
const (
	adsConversion    = 0
	adsConfig        = 1
	adsLowThreshold  = 2
	adsHighThreshold = 3

	adsIdle       = 1 << 15 // Writing it starts a conversion.
	adsSingleShot = 1 << 8
	// adsNoComparator also sets the latch bit, which then has no effect. So no
	// setting of ours equals the power-on one, and a reset always shows.
	adsNoComparator = 0b111
)

// adsPatience is twice the longest conversion.
const adsPatience = 280 * time.Millisecond

var adsFullScales = []float64{6.144, 4.096, 2.048, 1.024, 0.512, 0.256}

type ads1115Params struct {
	i2cParams
	Inputs           []string `json:"inputs"`
	FullScale        string   `json:"fullScale"`
	SamplesPerSecond int      `json:"samplesPerSecond"`
}

type ads1115 struct {
	inputs     []adsInput
	fullScale  float64
	conversion time.Duration
}

type adsInput struct {
	quantity
	config uint16
}

func newADS1115(h *Host, p ads1115Params) (sensor.Sensor, error) {
	gain, errGain := settingOf("fullScale", p.FullScale, "6.144V", "4.096V", "2.048V", "1.024V", "0.512V", "0.256V")
	rate, errRate := settingOf("samplesPerSecond", p.SamplesPerSecond, 8, 16, 32, 64, 128, 250, 475, 860)
	if err := cmp.Or(errGain, errRate); err != nil {
		return nil, err
	}
	if len(p.Inputs) == 0 {
		return nil, errors.New("inputs is empty; name one, such as A0")
	}
	a := ads1115{fullScale: adsFullScales[gain], conversion: time.Second / time.Duration(p.SamplesPerSecond)}
	for _, input := range p.Inputs {
		mux, err := settingOf("an input", input, "A0-A1", "A0-A3", "A1-A3", "A2-A3", "A0", "A1", "A2", "A3")
		if err != nil {
			return nil, err
		}
		a.inputs = append(a.inputs, adsInput{
			quantity{strings.ReplaceAll(input, "A", voltage.name), voltage.unit},
			uint16(mux<<12 | gain<<9 | adsSingleShot | rate<<5 | adsNoComparator),
		})
	}
	readTime := time.Duration(len(a.inputs)) * (a.conversion + 3*time.Millisecond)
	return h.i2cSensor(p.i2cParams, sensor.Traits{ReadTime: readTime, Channels: len(a.inputs)}, a.measure)
}

func (a ads1115) measure(ctx context.Context, c chip) ([]sensor.Value, error) {
	// A busy chip ignores a start, and would give the result of a conversion that
	// began before this read, perhaps on another input.
	if _, err := a.configure(ctx, c, a.inputs[0].config, 0); err != nil {
		return nil, err
	}
	var values []sensor.Value
	clipped := 0
	for _, input := range a.inputs {
		raw, err := a.convert(ctx, c, input.config)
		if err != nil {
			return nil, err
		}
		volts := float64(raw) * a.fullScale / (1 << 15)
		if raw == math.MaxInt16 || raw == math.MinInt16 {
			volts = math.NaN()
			clipped++
		}
		values = append(values, input.of(volts))
	}
	if clipped == len(values) {
		return nil, sensor.Errorf(reasonOutOfRange, "the voltage is beyond %g V; raise fullScale", a.fullScale)
	}
	return values, nil
}

// configure writes the config register, and returns it once the chip is idle.
// The chip's clock is good only to 10%, so waiting alone will not do.
func (ads1115) configure(ctx context.Context, c chip, config uint16, wait time.Duration) (uint16, error) {
	if err := c.write(adsConfig, byte(config>>8), byte(config)); err != nil {
		return 0, err
	}
	if err := sleep(ctx, wait); err != nil {
		return 0, err
	}
	var now uint16
	err := poll(ctx, adsPatience, func() (_ bool, err error) {
		now, err = adsRegister(c, adsConfig)
		return now&adsIdle != 0, err
	})
	return now, err
}

func (a ads1115) convert(ctx context.Context, c chip, config uint16) (int16, error) {
	before, err := a.configure(ctx, c, config|adsIdle, a.conversion)
	if err != nil {
		return 0, err
	}
	raw, err := adsRegister(c, adsConversion)
	if err != nil {
		return 0, err
	}
	after, err := adsRegister(c, adsConfig)
	if err != nil {
		return 0, err
	}
	if before != config|adsIdle || after != before {
		return 0, c.disturbed()
	}
	return int16(raw), nil
}

func adsRegister(c chip, register byte) (uint16, error) {
	r, err := c.registers(register, 2)
	return binary.BigEndian.Uint16(r), err
}
