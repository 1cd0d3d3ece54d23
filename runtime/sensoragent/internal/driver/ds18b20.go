package driver

import (
	"context"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/sense-operator/sense/runtime/sensor"
	"github.com/sense-operator/sense/runtime/sensoragent/internal/sysfs"
)

func init() { register("ds18b20", newDS18B20) }

const (
	// ds18b20Conversion is the greatest time for 12 bits. Each bit less halves it.
	ds18b20Conversion = 750 * time.Millisecond
	// w1Polls is the bit of the file "features" with which the kernel waits for the chip.
	w1Polls = 2
)

var (
	ds18b20Serial = regexp.MustCompile(`^28-[0-9a-f]{12}$`)
	oneWireAdvice = advice{
		absent:    "check the wiring and the 4.7 kΩ pull-up, and that config.txt has dtoverlay=w1-gpio; sense discover lists the serials",
		forbidden: sysfsAdvice.forbidden,
	}
)

type ds18b20Params struct {
	Serial string `json:"serial"`
}

func newDS18B20(h *Host, p ds18b20Params) (sensor.Sensor, error) {
	if !ds18b20Serial.MatchString(p.Serial) {
		return nil, fmt.Errorf("serial is %q, but must look like 28-0316a2795cff", p.Serial)
	}
	device := "DS18B20 " + p.Serial
	return stateless{sensor.Traits{ReadTime: ds18b20Conversion + 50*time.Millisecond, Channels: 1}, func(ctx context.Context) (sensor.Reading, error) {
		release, err := h.claims.take(ctx, device)
		if err != nil {
			return sensor.Reading{}, err
		}
		defer release()
		celsius, err := readDS18B20(h.sysfs, p.Serial)
		if err != nil {
			return sensor.Reading{}, oneWireAdvice.explain(device, err)
		}
		return sensor.Reading{Values: []sensor.Value{temperature.of(celsius)}}, nil
	}}, nil
}

// readDS18B20 uses w1_slave, the only file that shows the chip's own bytes.
func readDS18B20(tree sysfs.Tree, serial string) (float64, error) {
	device, err := tree.Open(sysfs.OneWire, serial)
	if err != nil {
		return 0, err
	}
	defer device.Close()
	reads := 1
	if bulkReadPending(tree, device) {
		reads = 2 // The first gets the bulk conversion, however old it is.
	}
	var text string
	for range reads {
		if text, err = device.Read("w1_slave"); err != nil {
			return 0, err
		}
		if text == "" {
			return 0, sensor.Errorf(reasonEmptyRead, "the kernel got no good answer from the DS18B20; check the wiring and the 4.7 kΩ pull-up")
		}
	}
	pad, err := parseW1Slave(text)
	if err != nil {
		return 0, err
	}
	if !waitsLongEnough(device, pad) {
		return 0, sensor.Errorf(reasonMaybeStale, "the kernel waits less than the DS18B20 may need, and so may get its previous result; "+
			"write the resolution again, and 0 to conv_time, in %s/%s", tree.Path(sysfs.OneWire), serial)
	}
	return pad.celsius()
}

// bulkReadPending reports whether some program may have made the whole bus convert.
func bulkReadPending(tree sysfs.Tree, device *sysfs.Device) bool {
	master, err := tree.Open(sysfs.OneWire, device.Parent())
	state := ""
	if err == nil {
		defer master.Close()
		state, err = master.Read("therm_bulk_read")
	}
	return state != "0" && !errors.Is(err, fs.ErrNotExist)
}

// waitsLongEnough is true on kernels without conv_time, which always wait 750 ms.
func waitsLongEnough(device *sysfs.Device, pad scratchpad) bool {
	text, err := device.Read("conv_time")
	if errors.Is(err, fs.ErrNotExist) {
		return true
	}
	if ms, err := strconv.ParseInt(text, 10, 32); err == nil && ms >= ds18b20Conversion.Milliseconds()>>pad.unusedBits() {
		return true
	}
	text, _ = device.Read("features")
	features, _ := strconv.Atoi(text)
	return features&w1Polls != 0
}

// scratchpad is the chip's memory: the temperature, two alarms, the resolution,
// three reserved bytes and a checksum.
type scratchpad [9]byte

// parseW1Slave trusts only the first line's bytes. After a failure the second
// line mixes old bytes with a wrong number.
func parseW1Slave(text string) (pad scratchpad, err error) {
	digits, verdict, found := strings.Cut(text, ":")
	bytes, err := hex.DecodeString(strings.ReplaceAll(digits, " ", ""))
	if !found || err != nil || len(bytes) != len(pad) {
		return pad, sensor.Errorf(reasonInvalidData, "the file w1_slave does not begin with nine bytes; check that the module w1_therm serves the device")
	}
	pad = scratchpad(bytes)
	verdict, _, _ = strings.Cut(verdict, "\n")
	switch {
	case oneWireCRC(pad[:8]) != pad[8] || !strings.HasSuffix(verdict, " YES"):
		return pad, sensor.Errorf(reasonBadChecksum, "the DS18B20's reply has a wrong checksum; shorten the wires, and check the 4.7 kΩ pull-up")
	case pad == scratchpad{}:
		return pad, sensor.Errorf(reasonInvalidData, "the DS18B20's reply is all zeros, so the data line is held low; check it for a short, and the 4.7 kΩ pull-up")
	}
	return pad, nil
}

// unusedBits is 0 at a resolution of 12 bits, and 3 at one of 9.
func (pad scratchpad) unusedBits() uint { return 3 - uint(pad[4]>>5&3) }

func (pad scratchpad) celsius() (float64, error) {
	raw := int16(binary.LittleEndian.Uint16(pad[:]))
	// A conversion that really gives 85 °C leaves 0x10 in byte 6.
	if raw == 85*16 && pad[6] == 0x0C {
		return 0, sensor.Errorf(reasonResetValue, "the DS18B20 gives its power-on value of 85 °C, and so has not measured; check its power, and connect VDD if it has only two wires")
	}
	celsius := float64(raw>>pad.unusedBits()<<pad.unusedBits()) / 16
	if !within(celsius, -55, 125) {
		return 0, outOfRange(temperature)
	}
	return celsius, nil
}

// oneWireCRC has the polynomial 0x31, lowest bit first, and starts from 0.
func oneWireCRC(data []byte) byte {
	var crc byte
	for _, b := range data {
		crc ^= b
		for range 8 {
			crc = crc>>1 ^ crc&1*0x8C
		}
	}
	return crc
}
