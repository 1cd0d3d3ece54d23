package driver

import (
	"syscall"
	"testing"
	"time"

	"periph.io/x/conn/v3/gpio"

	"github.com/sense-operator/sense/runtime/sensoragent/internal/gpioline"
)

// fakeLine is high once its pull has had time to act. As in the kernel, it has one holder.
type fakeLine struct {
	unopenable, broken error
	held               bool
	pull               gpio.Pull
	since, sampled     time.Time
}

func (l *fakeLine) open(_ string, pull gpio.Pull) (gpioline.Line, error) {
	switch {
	case l.unopenable != nil:
		return nil, l.unopenable
	case l.held:
		return nil, syscall.EBUSY
	}
	l.held, l.pull, l.since = true, pull, time.Now()
	return l, nil
}

func (l *fakeLine) High() (bool, error) {
	l.sampled = time.Now()
	return l.broken == nil && l.pull == gpio.PullUp && time.Since(l.since) > 100*time.Microsecond, l.broken
}

func (l *fakeLine) Close() error {
	l.held = false
	return nil
}

func TestGPIO(t *testing.T) {
	const up, down = `{"line":"GPIO17","pull":"Up"}`, `{"line":"GPIO17","pull":"Down"}`
	high, low := value("level", "", 1), value("level", "", 0)
	onBench(t, "a failure is never low", func(b *bench) {
		line := &fakeLine{}
		b.host.openLine = line.open
		s := b.open("gpio", up)
		for err, want := range map[error][2]string{
			syscall.ENOENT: {"DeviceNotFound", "gpioinfo"}, syscall.EACCES: {"PermissionDenied", "group gpio"},
			gpioline.ErrOutput: {"DeviceBusy", "driving"}, gpioline.ErrAmbiguous: {"AmbiguousDevice", "gpio-line-names"},
		} {
			line.unopenable = err
			b.refuses(s, want[0], want[1])
		}
		line.unopenable = nil
		b.gives(s, high)
		line.broken = syscall.ENODEV
		if b.refuses(s, "DeviceNotFound", "GPIO17"); line.held {
			b.Error("the line is still held")
		}
		line.broken = nil
		b.gives(s, high)
	})
	onBench(t, "sharing, and the interval", func(b *bench) {
		line := &fakeLine{}
		b.host.openLine = line.open
		first, second, other := b.open("gpio", up), b.open("gpio", up), b.open("gpio", down)
		b.gives(first, high)
		b.refuses(other, "DeviceBusy", "whatever else")
		b.check(first.Close())
		time.Sleep(time.Second)
		start := time.Now()
		if reading := b.gives(second, high); line.sampled.Before(start.Add(-reading.Staleness)) {
			b.Errorf("the level is %s old", start.Sub(line.sampled))
		}
		b.check(second.Close())
		b.gives(other, low)
	})
}
