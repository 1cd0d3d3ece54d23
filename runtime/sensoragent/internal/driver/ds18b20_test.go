package driver

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sense-operator/sense/runtime/sensor"
	"github.com/sense-operator/sense/runtime/sensoragent/internal/sysfs"
)

const (
	serial   = "28-0316a2795cff"
	atSerial = `{"serial":"` + serial + `"}`
)

// w1Slave is the kernel's text for eight bytes that arrived intact. Its t= is
// wrong on purpose, as it was for frost on one kernel.
func w1Slave(eight string) string {
	pad := unhex(eight)
	pad = append(pad, oneWireCRC(pad))
	return fmt.Sprintf("% x : crc=%02x YES\n% x t=4086000", pad, pad[8], pad)
}

func (b *bench) plugDS18B20(text string) string {
	return b.plug(sysfs.OneWire, "w1_bus_master1/"+serial, "w1_slave="+text)
}

var w1Vectors = []struct {
	name, text string
	celsius    float64
	reason     string
}{
	{"warm", "4b 01 4b 46 7f ff 05 10 e1 : crc=e1 YES\n4b 01 4b 46 7f ff 05 10 e1 t=20687", 20.6875, ""},
	{"byte 6 as at power-on", "e1 00 4b 46 7f ff 0c 10 f8 : crc=f8 YES\ne1 00 4b 46 7f ff 0c 10 f8 t=14062", 14.0625, ""},
	{"frost", "fb ff 4b 46 7f ff 0c 10 06 : crc=06 YES\nfb ff 4b 46 7f ff 0c 10 06 t=-312", -0.3125, ""},
	{"freezer", w1Slave("60 ff 4b 46 7f ff 10 10"), -10, ""},
	{"a real 0", w1Slave("00 00 4b 46 7f ff 10 10"), 0, ""},
	{"a real 85", w1Slave("50 05 4b 46 7f ff 10 10"), 85, ""},
	{"9 bits", w1Slave("ff ff 4b 46 1f ff 01 10"), -0.5, ""},
	{"no answer", "ff ff ff ff ff ff ff ff ff : crc=c9 NO\n8c 01 4b 46 7f ff 04 10 2e t=-62", 0, "BadChecksum"},
	{"a wrong YES", "4c 01 4b 46 7f ff 05 10 e1 : crc=e1 YES\n4c 01 4b 46 7f ff 05 10 e1 t=20750", 0, "BadChecksum"},
	{"power-on", "50 05 4b 46 7f ff 0c 10 1c : crc=1c YES\n50 05 4b 46 7f ff 0c 10 1c t=85000", 0, "ResetValue"},
	{"zeros", "00 00 00 00 00 00 00 00 00 : crc=00 YES\n00 00 00 00 00 00 00 00 00 t=0", 0, "InvalidData"},
	{"too little power", w1Slave("ff 07 4b 46 7f ff 01 10"), 0, "OutOfRange"},
	{"empty", "", 0, "EmptyRead"},
	{"cut short", "4b 01 4b 46", 0, "InvalidData"},
}

func TestDS18B20(t *testing.T) {
	for _, v := range w1Vectors {
		onBench(t, v.name, func(b *bench) {
			b.plugDS18B20(v.text)
			if s := b.open("ds18b20", atSerial); v.reason == "" {
				b.gives(s, temperature.of(v.celsius))
			} else {
				b.refuses(s, v.reason, "check")
			}
		})
	}
	onBench(t, "unplugged and back", func(b *bench) {
		s := b.open("ds18b20", atSerial)
		for range 2 {
			b.refuses(s, "DeviceNotFound", "dtoverlay=w1-gpio")
			path := b.plugDS18B20(w1Vectors[0].text)
			b.gives(s, temperature.of(20.6875))
			b.unplug(sysfs.OneWire, path)
		}
		b.live[b.plugDS18B20("")+"/w1_slave"] = func() (string, error) { return "", syscall.EACCES }
		b.refuses(s, "PermissionDenied", "udev rule")
	})
	onBench(t, "a kernel that waits too little", func(b *bench) {
		s, path := b.open("ds18b20", atSerial), b.plugDS18B20(w1Vectors[0].text)
		b.set(path, "conv_time=750", "features=0")
		b.gives(s, temperature.of(20.6875))
		b.set(path, "conv_time=95")
		b.refuses(s, "MaybeStale", "conv_time")
		b.set(path, "features=2")
		b.gives(s, temperature.of(20.6875))
		b.set(path, "features=0", "w1_slave="+w1Slave("48 01 4b 46 1f ff 08 10"))
		b.gives(s, temperature.of(20.5))
	})
	onBench(t, "interval, with bulk reads", func(b *bench) {
		master, path := b.plug(sysfs.OneWire, "w1_bus_master1"), b.plugDS18B20("")
		var held int
		pending := false
		b.live[master+"/therm_bulk_read"] = func() (string, error) { return map[bool]string{false: "0", true: "1"}[pending], nil }
		b.live[path+"/w1_slave"] = func() (string, error) {
			if !pending {
				held = b.measured(time.Now())
				time.Sleep(750 * time.Millisecond)
			}
			pending = false
			return w1Slave(fmt.Sprintf("%02x %02x 4b 46 7f ff 01 10", held&0xFF, held>>8)), nil
		}
		b.holdsTheMoment("ds18b20", atSerial, func(v sensor.Value) float64 { return v.Number * 16 }, func(random *rand.Rand) {
			if pending = random.IntN(2) == 0; pending {
				held = b.measured(time.Now())
				time.Sleep(time.Minute)
			}
		})
	})
}

func FuzzW1Slave(f *testing.F) {
	for _, v := range w1Vectors {
		f.Add(v.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		pad, err := parseW1Slave(text)
		if err != nil {
			return
		}
		// A checksum over data and its own checksum is 0.
		if oneWireCRC(pad[:]) != 0 || pad == (scratchpad{}) || !strings.Contains(text, "YES") {
			t.Errorf("accepted % x", pad)
		}
		if celsius, err := pad.celsius(); err == nil && !within(celsius, -55, 125) {
			t.Errorf("got %v °C", celsius)
		}
	})
}
