package driver

import (
	"context"
	"encoding/binary"
	"time"

	"github.com/sense-operator/sense/runtime/sensor"
)

func init() {
	register("bme280", func(h *Host, p bmx280Params) (sensor.Sensor, error) { return newBMx280(h, p, bme280ID) })
	register("bmp280", func(h *Host, p bmx280Params) (sensor.Sensor, error) { return newBMx280(h, p, bmp280ID) })
}

// Registers, and what they hold.
const (
	bmxTrim         = 0x88
	bmxID           = 0xD0
	bmxHumidityTrim = 0xE1
	bmxCtrlHum      = 0xF2
	bmxStatus       = 0xF3
	bmxCtrlMeas     = 0xF4
	bmxConfig       = 0xF5
	bmxData         = 0xF7

	bme280ID = 0x60
	bmp280ID = 0x58

	bmxBusy       = 0b1001 // In bmxStatus: measuring, or copying the trim.
	bmxModeMask   = 0b11   // In bmxCtrlMeas; 0 is asleep.
	bmxModeForced = 0b01
	bmxFilterMask = 0b11100 // In bmxConfig.
	bmxResetData  = 0x80000
)

const (
	// bmxPatience is twice the longest measurement.
	bmxPatience = 226 * time.Millisecond
	// bmxTransferTime is about what a read's 80 bytes take at 100 kHz.
	bmxTransferTime = 8 * time.Millisecond
)

var bmxKinds = map[byte]string{bme280ID: "bme280", bmp280ID: "bmp280"}

type bmx280Params struct {
	i2cParams
	Oversampling int `json:"oversampling"`
}

// bmx280 forces one measurement with the filter off. The filter would mix in
// earlier measurements, of any age.
type bmx280 struct {
	id, oversampling byte
	conversion       time.Duration
}

func newBMx280(h *Host, p bmx280Params, id byte) (sensor.Sensor, error) {
	code, err := settingOf("oversampling", p.Oversampling, 1, 2, 4, 8, 16)
	if err != nil {
		return nil, err
	}
	channels := 2
	if id == bme280ID {
		channels = 3
	}
	// The greatest time, by Bosch's formula.
	conversion := time.Duration(1250+2300*p.Oversampling*channels+575*(channels-1)) * time.Microsecond
	b := bmx280{id: id, oversampling: byte(code + 1), conversion: conversion}
	return h.i2cSensor(p.i2cParams, sensor.Traits{ReadTime: conversion + bmxTransferTime, Channels: channels}, b.measure)
}

func (b bmx280) measure(ctx context.Context, c chip) ([]sensor.Value, error) {
	if err := b.identify(c); err != nil {
		return nil, err
	}
	// A measurement that is under way began before this read, so it must end first.
	if err := c.write(bmxCtrlMeas, 0); err != nil {
		return nil, err
	}
	if err := b.awaitSleep(ctx, c); err != nil {
		return nil, err
	}
	trim, err := b.readTrim(c)
	if err != nil {
		return nil, err
	}
	data, err := b.convert(ctx, c)
	if err != nil {
		return nil, err
	}
	return trim.values(data)
}

func (b bmx280) identify(c chip) error {
	id, err := c.registers(bmxID, 1)
	switch {
	case err != nil || id[0] == b.id:
		return err
	case bmxKinds[id[0]] != "":
		return sensor.Errorf(reasonWrongChip, "the chip at %s is a %s; use spec.driver.%[2]s", c.place, bmxKinds[id[0]])
	}
	return sensor.Errorf(reasonWrongChip, "the chip at %s has the id %#02x, so it is no %s; check the address and the wiring", c.place, id[0], bmxKinds[b.id])
}

// awaitSleep looks at the mode too, since the busy bit is still clear just
// after a measurement was asked for.
func (bmx280) awaitSleep(ctx context.Context, c chip) error {
	return poll(ctx, bmxPatience, func() (bool, error) {
		r, err := c.registers(bmxStatus, 2)
		return err == nil && r[0]&bmxBusy == 0 && r[1]&bmxModeMask == 0, err
	})
}

func (b bmx280) readTrim(c chip) (*bmxTrimming, error) {
	main, err := c.registers(bmxTrim, 26)
	if err != nil {
		return nil, err
	}
	var humid []byte
	if b.id == bme280ID {
		if humid, err = c.registers(bmxHumidityTrim, 7); err != nil {
			return nil, err
		}
	}
	return parseBMxTrim(main, humid), nil
}

// convert returns the data registers after a measurement of its own.
func (b bmx280) convert(ctx context.Context, c chip) ([]byte, error) {
	settings, size := b.oversampling<<5|b.oversampling<<2, 6
	writes := []byte{bmxConfig, 0}
	if b.id == bme280ID {
		writes, size = append(writes, bmxCtrlHum, b.oversampling), 8
	}
	if err := c.write(append(writes, bmxCtrlMeas, settings|bmxModeForced)...); err != nil {
		return nil, err
	}
	if err := sleep(ctx, b.conversion); err != nil {
		return nil, err
	}
	if err := b.awaitSleep(ctx, c); err != nil {
		return nil, err
	}
	data, err := c.registers(bmxData, size)
	if err != nil {
		return nil, err
	}
	// There is no checksum, but a reset also clears the settings.
	r, err := c.registers(bmxCtrlHum, 4)
	if err != nil {
		return nil, err
	}
	if r[2] != settings || r[3]&bmxFilterMask != 0 || b.id == bme280ID && r[0]&0b111 != b.oversampling {
		return nil, c.disturbed()
	}
	return data, nil
}

// bmxTrimming is one chip's factory calibration. As in the data sheet, each
// list counts from 1.
type bmxTrimming struct {
	t [4]float64
	p [10]float64
	h [7]float64
}

// parseBMxTrim takes 26 bytes, and a BME280's further 7.
func parseBMxTrim(main, humid []byte) *bmxTrimming {
	unsigned := func(b []byte) float64 { return float64(binary.LittleEndian.Uint16(b)) }
	signed := func(b []byte) float64 { return float64(int16(binary.LittleEndian.Uint16(b))) }
	trim := &bmxTrimming{t: [4]float64{1: unsigned(main), signed(main[2:]), signed(main[4:])}}
	trim.p[1] = unsigned(main[6:])
	for i := 2; i <= 9; i++ {
		trim.p[i] = signed(main[4+2*i:])
	}
	if humid != nil {
		twelveBits := func(high, low byte) float64 { return float64(int(int8(high))<<4 | int(low)) }
		trim.h = [7]float64{
			1: float64(main[25]), signed(humid), float64(humid[2]),
			twelveBits(humid[3], humid[4]&0xF), twelveBits(humid[5], humid[4]>>4), float64(int8(humid[6])),
		}
	}
	return trim
}

// values applies Bosch's floating-point compensation to 6 or 8 bytes of data.
func (trim *bmxTrimming) values(data []byte) ([]sensor.Value, error) {
	twentyBits := func(b []byte) float64 { return float64(int(b[0])<<12 | int(b[1])<<4 | int(b[2])>>4) }
	rawP, rawT := twentyBits(data), twentyBits(data[3:])
	t, p, h := &trim.t, &trim.p, &trim.h
	// One of them alone is an ordinary result, at about 26 °C or high on a mountain.
	if rawP == bmxResetData && rawT == bmxResetData {
		return nil, sensor.Errorf(reasonResetValue, "the chip gives its power-on data, and so has not measured; check its power")
	}
	if !within(t[1], 1, 0xFFFE) || !within(p[1], 1, 0xFFFE) {
		return nil, sensor.Errorf(reasonInvalidData, "the chip's factory calibration is blank; check the wiring, or replace the chip")
	}

	x := rawT/(1<<17) - t[1]/(1<<13)
	fine := 8*x*t[2] + x*x*t[3]
	celsius := fine / 5120

	x = fine/2 - 64000
	offset := (x*x*p[6]/(1<<15)+2*x*p[5])/4 + p[4]*(1<<16)
	sensitivity := (1 + (p[3]*x*x/(1<<19)+p[2]*x)/(1<<34)) * p[1]
	x = (1<<20 - rawP - offset/(1<<12)) * 6250 / sensitivity
	pascals := x + (p[9]*x*x/(1<<31)+p[8]*x/(1<<15)+p[7])/16

	// Somewhat past the rated ranges the chip still works. Far past them the data is corrupt.
	if !within(celsius, -55, 105) {
		return nil, outOfRange(temperature)
	}
	if !within(pascals, 20000, 125000) {
		return nil, outOfRange(pressure)
	}
	values := []sensor.Value{temperature.of(celsius), pressure.of(pascals)}
	if len(data) == 8 {
		x = fine - 76800
		x = (float64(binary.BigEndian.Uint16(data[6:])) - 64*h[4] - h[5]/(1<<14)*x) * h[2] / (1 << 16) * (1 + h[6]/(1<<26)*x*(1+h[3]/(1<<26)*x))
		values = append(values, humidity.of(min(max(x*(1-h[1]*x/(1<<19)), 0), 100)))
	}
	return values, nil
}
