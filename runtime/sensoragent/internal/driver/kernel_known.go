package driver

import (
	"context"
	"regexp"
	"slices"
	"syscall"
	"time"

	"github.com/sense-operator/sense/runtime/sensor"
	"github.com/sense-operator/sense/runtime/sensoragent/internal/sysfs"
)

// kernelDriver is what is known of one of the kernel's drivers. The zero
// kernelDriver is an unknown one.
type kernelDriver struct {
	// refusal says why no value of it can be trusted, and what to use instead.
	refusal  string
	readTime time.Duration
	// staleAfter returns how long before a read its values may have been measured.
	staleAfter func(*sysfs.Device) (time.Duration, error)
	// prepare, if set, runs before the channels are read.
	prepare func(context.Context, *sysfs.Device) error
	mend    mender
}

// mender corrects or refuses a number in the kernel's units.
type mender func(kernelChannel, float64) (float64, error)

func (d kernelDriver) staleness(device *sysfs.Device) (time.Duration, error) {
	if d.staleAfter == nil {
		return 0, nil
	}
	return d.staleAfter(device)
}

// unitAddress is what a device tree adds to a name, as in dht11@4 and 4.dht11.
var unitAddress = regexp.MustCompile(`^[0-9a-f]+\.|@.*$`)

func chipName(name string) string { return unitAddress.ReplaceAllString(name, "") }

// slewed returns the longest that d can last on the kernel's clocks, which an
// NTP daemon may slow by up to 12%.
func slewed(d time.Duration) time.Duration { return d + d/7 }

// conversionMargin covers a conversion that ended as the kernel stamped its cache,
// and two ticks of the slowest jiffies.
const conversionMargin = 50 * time.Millisecond

func fixed(d time.Duration) func(*sysfs.Device) (time.Duration, error) {
	return func(*sysfs.Device) (time.Duration, error) { return d, nil }
}

// updateIntervals is for a value that can be so many of the device's update_interval old.
func updateIntervals(n int64) func(*sysfs.Device) (time.Duration, error) {
	return func(device *sysfs.Device) (time.Duration, error) {
		ms, err := readNumber(device, "update_interval")
		if err == nil && !within(ms, 0, 1<<31) {
			err = sensor.Errorf(reasonInvalidData, "update_interval is no number of milliseconds; write it again")
		}
		return slewed(time.Duration(n*int64(ms))*time.Millisecond) + conversionMargin, err
	}
}

var (
	// In periodic mode the kernel caches for one interval, and the chip's result is up to two old.
	kernelSHT3x = kernelDriver{readTime: 30 * time.Millisecond, staleAfter: updateIntervals(3), mend: refuseErrno}

	knownHwmon = map[string]kernelDriver{
		"sht3x": kernelSHT3x, "sts3x": kernelSHT3x, "sht85": kernelSHT3x,
		"sht4x": {readTime: 20 * time.Millisecond, staleAfter: updateIntervals(1), mend: cropSHT4x},
		// Two conversions of an MCP9808, and the cache of older kernels.
		"jc42":          {staleAfter: fixed(600*time.Millisecond + slewed(time.Second) + conversionMargin)},
		"w1_slave_temp": {refusal: "this file does not tell a DS18B20's power-on value from a real 85 °C; use spec.driver.ds18b20"},
	}

	// Two conversions at the slowest rate, on a clock that is 10% slow.
	kernelADS1x15 = kernelDriver{staleAfter: fixed(300 * time.Millisecond)}
	kernelBMP180  = kernelDriver{readTime: 40 * time.Millisecond, staleAfter: fixed(0)}

	knownIIO = map[string]kernelDriver{
		"dht11": {
			readTime: dhtCache + 2*conversionMargin, staleAfter: fixed(slewed(dhtCache) + conversionMargin),
			prepare: primeDHT, mend: mendDHT,
		},
		"ads1015": kernelADS1x15, "ads1115": kernelADS1x15,
		"bmp085": kernelBMP180, "bmp180": kernelBMP180,
		"bmp280": filtered("bmp280"), "bme280": filtered("bme280"),
	}
)

func filtered(kind string) kernelDriver {
	return kernelDriver{refusal: "the kernel's driver turns the chip's IIR filter on, which mixes in measurements of any age; " +
		"remove its overlay from config.txt, and use spec.driver." + kind}
}

// i2cErrnos are what a failed transfer can give, by Linux's numbers: EINTR, EIO, ENXIO,
// EAGAIN, EBUSY, ENODEV, EINVAL, EPROTO, EBADMSG, EOPNOTSUPP, ESHUTDOWN, ETIMEDOUT and EREMOTEIO.
var i2cErrnos = []float64{4, 5, 6, 11, 16, 19, 22, 71, 74, 95, 108, 110, 121}

// refuseErrno is for a driver that prints a failed transfer's errno as the value.
// A real -0.121 °C looks the same and is lost with it.
func refuseErrno(c kernelChannel, number float64) (float64, error) {
	if slices.Contains(i2cErrnos, -number) {
		return 0, sensor.Errorf(reasonNoAnswer, "%s holds an error number (%w); check the sensor's power and wiring", c.input, syscall.Errno(-number))
	}
	return number, nil
}

// cropSHT4x allows for the chip passing 0 %RH within its tolerance.
func cropSHT4x(c kernelChannel, number float64) (float64, error) {
	if c.unit == humidity.unit && within(number, -6000, 0) {
		return 0, nil
	}
	return number, nil
}

// dhtCache is how long the kernel keeps a DHT's result, on a clock that counts suspend.
const dhtCache = 2 * time.Second

// primeDHT bounds the age of the next result. A DHT sends what it measured after
// its previous transaction, which may be hours ago. A good read here shows that
// there was one within dhtCache. Once that has left the cache, every result
// comes from a later transaction, and so was measured after this one.
//
// Go's clock is slewed exactly as the cache's is, so the wait is long enough.
func primeDHT(ctx context.Context, device *sysfs.Device) error {
	if _, err := device.Read("in_temp_input"); err != nil {
		return err
	}
	return sleep(ctx, dhtCache+conversionMargin)
}

// mendDHT undoes the kernel's mistake with a DHT22 that sends frost in two's
// complement, where it expects a sign and a magnitude.
func mendDHT(c kernelChannel, number float64) (float64, error) {
	if c.unit != temperature.unit {
		return number, nil
	}
	const wrap = 0x8000 * 100
	if number < -wrap/2 {
		number = -number - wrap
	}
	if !within(number, -50_000, 125_000) {
		return 0, outOfRange(temperature)
	}
	return number, nil
}
