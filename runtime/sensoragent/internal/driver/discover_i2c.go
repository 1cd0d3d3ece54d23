package driver

import (
	"context"
	"fmt"

	"github.com/sense-operator/sense/internal/protocol/discovery"
)

// shtAttempts allows for an agent that is reading the same chip.
const shtAttempts = 3

// probes are all the addresses that discovery touches. Each probe returns the
// driver for the chip there, or "" for a chip that it does not know.
var probes = []struct {
	addresses []uint16
	identify  func(context.Context, chip) (string, error)
}{
	{[]uint16{0x44, 0x45}, probeSHT},
	{[]uint16{0x48, 0x49, 0x4A, 0x4B}, probeADS1115},
	{[]uint16{0x76, 0x77}, probeBMx280},
}

func (h *Host) discoverI2C(ctx context.Context, bus int, report *discovery.Report) {
	for _, probe := range probes {
		for _, address := range probe.addresses {
			if ctx.Err() != nil {
				return
			}
			place := i2cParams{Bus: bus, Address: address}
			var kind string
			err := h.withChip(ctx, place, func(c chip) (err error) {
				kind, err = probe.identify(ctx, c)
				return err
			})
			switch {
			case hasReason(err, reasonNoAnswer):
			case hasReason(err, reasonDeviceBusy):
				report.Notef("%v", err)
			case err != nil:
				report.Notef("%v", err)
				return // The bus is absent, forbidden or stuck.
			case kind == "":
				report.Notef("an unknown chip answers at %s", place)
			default:
				report.Devices = append(report.Devices, describeChip(kind, place))
			}
		}
	}
}

func describeChip(kind string, place i2cParams) discovery.Device {
	device := discovery.Device{
		Driver: kind, ID: fmt.Sprintf("%d-%02x", place.Bus, place.Address),
		Fields: []discovery.Field{{Name: "bus", Number: fmt.Sprint(place.Bus)}, {Name: "address", Number: fmt.Sprintf("%#02x", place.Address)}},
	}
	if kind == "ads1115" {
		device.Comments = []string{"To do: list the inputs that are wired, if not A0 alone.", "inputs: [A0, A1]"}
	}
	return device
}

// probeBMx280 reads the id register.
func probeBMx280(_ context.Context, c chip) (string, error) {
	id, err := c.registers(bmxID, 1)
	return bmxKinds[id[0]], err
}

// probeADS1115 looks for the thresholds' power-on values, since the chip has no id.
func probeADS1115(_ context.Context, c chip) (string, error) {
	low, err := adsRegister(c, adsLowThreshold)
	if err != nil || low != 0x8000 {
		return "", err
	}
	high, err := adsRegister(c, adsHighThreshold)
	if err != nil || high != 0x7FFF {
		return "", err
	}
	return "ads1115", nil
}

// probeSHT asks for a measurement. The serial number would not do: it has the
// form of a measurement, and an agent that reads the chip could take it for one.
// The SHT4x is first, because the SHT3x's command turns an SHT4x's heater on.
func probeSHT(ctx context.Context, c chip) (string, error) {
	var last error
	for _, family := range []struct {
		kind string
		sht
	}{{"sht4x", sht4x}, {"sht3x", sht3x}} {
		for range shtAttempts {
			switch _, last = family.measure(ctx, c); {
			case last == nil, hasReason(last, reasonOutOfRange):
				return family.kind, nil
			case hasReason(last, reasonBusTimeout):
				return "", last
			}
			if err := sleep(ctx, family.conversion); err != nil {
				return "", err
			}
		}
	}
	if hasReason(last, reasonNoAnswer) {
		return "", last
	}
	return "", nil
}
