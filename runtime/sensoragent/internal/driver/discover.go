package driver

import (
	"context"
	"fmt"
	"regexp"
	"strings"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/internal/protocol/discovery"
	"github.com/sense-operator/sense/runtime/sensoragent/internal/sysfs"
)

// Discover lists the host's sensors. In sysfs it reads only names, which
// touches no device. It asks for chips only on the given I2C buses.
func (h *Host) Discover(ctx context.Context, buses []int) discovery.Report {
	var report discovery.Report
	h.discoverOneWire(&report)
	for _, s := range []*subsystem{thermal, hwmon, iio} {
		s.discover(h.sysfs, &report)
	}
	for _, bus := range buses {
		h.discoverI2C(ctx, bus, &report)
	}
	return report
}

func (h *Host) discoverOneWire(report *discovery.Report) {
	entries, err := h.sysfs.List(sysfs.OneWire)
	if err != nil {
		report.Notef("cannot list the 1-Wire devices: %v", err)
	}
	for _, entry := range entries {
		switch {
		case ds18b20Serial.MatchString(entry):
			report.Devices = append(report.Devices, discovery.Device{
				Driver: "ds18b20", ID: strings.TrimPrefix(entry, "28-"), Fields: []discovery.Field{{Name: "serial", Text: entry}},
			})
		case strings.HasPrefix(entry, "00-"):
			// Its serial is noise, and differs from one search to the next.
			report.Notef("the 1-Wire bus shows false devices; check its wiring and the 4.7 kΩ pull-up")
		case !strings.HasPrefix(entry, "w1_bus_master"):
			report.Notef("the 1-Wire device %s is no DS18B20", entry)
		}
	}
}

// wiredAddress is the name of a device on I2C or SPI, which its wiring fixes.
var wiredAddress = regexp.MustCompile(`^[0-9]+-[0-9a-f]{4}$|^spi[0-9]+\.[0-9]+$`)

func (s *subsystem) discover(tree sysfs.Tree, report *discovery.Report) {
	var (
		found    []identity
		channels = map[identity][]string{}
		count    = map[identity]int{}
	)
	err := s.each(tree, func(id identity, device *sysfs.Device) bool {
		// The kernel also shows thermal zones and 1-Wire thermometers as hwmon devices.
		if strings.HasPrefix(id.device, "thermal_zone") || ds18b20Serial.MatchString(id.device) {
			return false
		}
		if s == thermal {
			id = identity{name: id.name}
		}
		all, err := s.channelsOf(device)
		if err != nil {
			report.Notef("%s %s: %v", s.kind, id.name, err)
		}
		found, channels[id] = append(found, id), channelNames(all)
		return false
	})
	if err != nil {
		report.Notef("%v", err)
	}
	// count has how many devices each selector matches.
	for _, id := range found {
		for selector := range map[identity]bool{id: true, {name: id.name}: true, {id.name, id.label, ""}: true, {id.name, "", id.device}: true} {
			count[selector]++
		}
	}
	for _, id := range found {
		selector := id
		if unplaced := (identity{id.name, id.label, ""}); count[unplaced] == 1 && !wiredAddress.MatchString(id.device) {
			selector = unplaced
		}
		switch refusal := s.known[chipName(id.name)].refusal; {
		case refusal != "":
			report.Notef("%s %s: %s", s.kind, id.name, refusal)
		case count[selector] > 1:
			report.Notef("%s %s: there are several, and only their changing numbers differ", s.kind, id.name)
		case len(channels[id]) > 0:
			report.Devices = append(report.Devices, s.describe(selector, channels[id]))
		}
	}
}

func (s *subsystem) describe(id identity, channels []string) discovery.Device {
	device := discovery.Device{Driver: s.kind, Comments: []string{"Channels: " + strings.Join(channels, ", ")}}
	var parts []string
	for _, field := range []discovery.Field{{Name: s.nameFile, Text: id.name}, {Name: "label", Text: id.label}, {Name: "device", Text: id.device}} {
		if field.Text != "" {
			device.Fields, parts = append(device.Fields, field), append(parts, field.Text)
		}
	}
	device.ID = strings.Join(parts, "-")
	if len(channels) > control.MaxChannels {
		device.Comments = append(device.Comments, fmt.Sprintf("To do: choose up to %d of them, as in channels: [%s]", control.MaxChannels, channels[0]))
	}
	if _, known := s.known[chipName(id.name)]; !known {
		device.Comments = append(device.Comments,
			"To do: say how old a value can be, by the chip's data sheet and its kernel driver.",
			"Until then it gives no values.",
			"staleness: DURATION")
	}
	return device
}
