package driver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/sense-operator/sense/runtime/sensor"
)

func init() { register("simulated", newSimulated) }

// simulatedParams leaves out the wrong clock and the slow link. Those are the
// agent's to pretend, so that nothing but this driver knows the true time.
type simulatedParams struct {
	Signal    string   `json:"signal"`
	Level     string   `json:"level"`
	Amplitude string   `json:"amplitude"`
	Period    duration `json:"period"`
	ReadTime  duration `json:"readTime"`
}

type simulated struct {
	signal   func(time.Time) float64
	readTime time.Duration
	value    [1]sensor.Value
}

func newSimulated(_ *Host, p simulatedParams) (sensor.Sensor, error) {
	level, errLevel := strconv.ParseFloat(cmp.Or(p.Level, "0"), 64)
	amplitude, errAmplitude := strconv.ParseFloat(cmp.Or(p.Amplitude, "1"), 64)
	if err := errors.Join(errLevel, errAmplitude); err != nil {
		return nil, fmt.Errorf("level and amplitude must be numbers: %w", err)
	}
	period := cmp.Or(time.Duration(p.Period), time.Minute)
	phase := func(t time.Time) float64 { return float64(time.Duration(t.UnixNano())%period) / float64(period) }

	s := &simulated{readTime: time.Duration(p.ReadTime), value: [1]sensor.Value{{Channel: "value"}}}
	switch cmp.Or(p.Signal, "Sine") {
	case "TrueTime":
		s.value[0].Unit = "s"
		s.signal = func(t time.Time) float64 { return float64(t.Unix()) + float64(t.Nanosecond())/1e9 }
	case "Sine":
		s.signal = func(t time.Time) float64 { return level + amplitude*math.Sin(2*math.Pi*phase(t)) }
	case "Ramp":
		s.signal = func(t time.Time) float64 { return level + amplitude*phase(t) }
	case "Noise":
		s.signal = func(time.Time) float64 { return level + amplitude*rand.NormFloat64() }
	case "Constant":
		s.signal = func(time.Time) float64 { return level }
	default:
		return nil, fmt.Errorf("this agent does not know the signal %q; upgrade it", p.Signal)
	}
	return s, nil
}

func (s *simulated) Traits() sensor.Traits {
	return sensor.Traits{ReadTime: s.readTime, Instant: s.readTime == 0, Channels: 1}
}

// Read measures at a random moment of the read, since a real chip does not say
// when, and so that a bound that forgets either end of a read gets caught.
func (s *simulated) Read(ctx context.Context) (sensor.Reading, error) {
	before := rand.N(s.readTime + 1)
	if err := sleep(ctx, before); err != nil {
		return sensor.Reading{}, err
	}
	s.value[0].Number = s.signal(time.Now())
	return sensor.Reading{Values: s.value[:]}, sleep(ctx, s.readTime-before)
}

func (s *simulated) Close() error { return nil }
