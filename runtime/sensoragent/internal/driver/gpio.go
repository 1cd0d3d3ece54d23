package driver

import (
	"context"
	"errors"
	"fmt"
	"time"

	"periph.io/x/conn/v3/gpio"

	"github.com/sense-operator/sense/runtime/sensor"
	"github.com/sense-operator/sense/runtime/sensoragent/internal/gpioline"
)

func init() { register("gpio", newGPIO) }

// pullSettleTime lets a pull resistor charge a long wire.
const pullSettleTime = time.Millisecond

var (
	pulls      = map[string]gpio.Pull{"": gpio.PullNoChange, "Up": gpio.PullUp, "Down": gpio.PullDown, "None": gpio.Float}
	gpioAdvice = advice{
		absent: "use a name that gpioinfo shows, and in a cluster give the agent the /dev/gpiochip device: see docs/install.md",
		forbidden: "add the user to the group gpio, or in a cluster give the agent the device through a device plugin or by privilege, " +
			"since a hostPath is not enough: see docs/install.md",
	}
)

type gpioParams struct {
	Line string `json:"line"`
	Pull string `json:"pull"`
}

// sharedLine is held between reads, so that its pull stays on. The kernel gives
// a line to one holder, so sensors with the same parameters share it.
type sharedLine struct {
	// users is guarded by claims.mu, and line by the claim on it.
	users int
	line  gpioline.Line
}

type gpioInput struct {
	host   *Host
	params gpioParams
	shared *sharedLine
}

func newGPIO(h *Host, p gpioParams) (sensor.Sensor, error) {
	if _, known := pulls[p.Pull]; !known || p.Line == "" {
		return nil, errors.New("line must be set, and pull be Up, Down or None")
	}
	c := h.claims
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.lines == nil {
		c.lines = map[gpioParams]*sharedLine{}
	}
	if c.lines[p] == nil {
		c.lines[p] = &sharedLine{}
	}
	c.lines[p].users++
	return &gpioInput{host: h, params: p, shared: c.lines[p]}, nil
}

func (*gpioInput) Traits() sensor.Traits { return sensor.Traits{Channels: 1} }

func (g *gpioInput) Read(ctx context.Context) (sensor.Reading, error) {
	device := fmt.Sprintf("GPIO line %q", g.params.Line)
	release, err := g.host.claims.take(ctx, device)
	if err != nil {
		return sensor.Reading{}, err
	}
	defer release()
	high, err := g.sample()
	switch {
	case errors.Is(err, gpioline.ErrAmbiguous):
		return sensor.Reading{}, sensor.Errorf(reasonAmbiguousDevice, "%s: %w; give them distinct names with gpio-line-names in the device tree", device, err)
	case errors.Is(err, gpioline.ErrOutput):
		return sensor.Reading{}, sensor.Errorf(reasonDeviceBusy, "%s: %w, and may be driving something; make it an input first", device, err)
	case err != nil:
		return sensor.Reading{}, gpioAdvice.explain(device, err)
	}
	value := sensor.Value{Channel: "level"}
	if high {
		value.Number = 1
	}
	return sensor.Reading{Values: []sensor.Value{value}}, nil
}

func (g *gpioInput) sample() (bool, error) {
	if g.shared.line == nil {
		line, err := g.host.openLine(g.params.Line, pulls[g.params.Pull])
		if err != nil {
			return false, err
		}
		g.shared.line = line
		time.Sleep(pullSettleTime)
	}
	high, err := g.shared.line.High()
	if err != nil {
		g.shared.line.Close()
		g.shared.line = nil
	}
	return high, err
}

func (g *gpioInput) Close() error {
	c := g.host.claims
	c.mu.Lock()
	g.shared.users--
	last := g.shared.users == 0
	if last {
		delete(c.lines, g.params)
	}
	c.mu.Unlock()
	if last && g.shared.line != nil {
		return g.shared.line.Close()
	}
	return nil
}
