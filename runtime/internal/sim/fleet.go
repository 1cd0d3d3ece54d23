package sim

import (
	"math/rand/v2"
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
)

// The networks that have a name. LTE is the paper's; the others are typical of
// Raspberry Pis, and were not measured by us.
var (
	LAN  = Network{Hop: 500 * time.Microsecond, Jitter: 150 * time.Microsecond, HeavyTail: true}
	WiFi = Network{Hop: 6 * time.Millisecond, Jitter: 5 * time.Millisecond, HeavyTail: true}
	LTE  = Network{Hop: 38 * time.Millisecond, Jitter: 8 * time.Millisecond}
)

// The paper's three classes of clock, by their greatest drift in parts per billion.
const (
	PiCrystal = 40_000
	RTC       = 3_000
	TCXO      = 100
)

// PaperFleet returns the paper's set-up: a host for each sensor, LTE, correct
// clocks, and Scheduled reads each second by SensorClock.
func PaperFleet(seed uint64, hosts int, limit time.Duration) Config {
	return Config{
		Seed: seed, Hosts: make([]Host, hosts), Network: LTE,
		Loop: control.LoopConfig{Sampling: control.Sampling{
			Period: time.Second, Limit: limit, Strategy: control.Scheduled, Interval: 20 * time.Millisecond,
			TimeBase: control.SensorClock, DriftPPM: 1000,
		}},
	}
}

// SkewClocks gives each host an offset and a drift, uniform within ± the given ones.
func (c *Config) SkewClocks(offset time.Duration, driftPPB int64) {
	random := rand.New(rand.NewPCG(c.Seed, 1))
	for i := range c.Hosts {
		c.Hosts[i].Clock = Clock{
			Offset:   time.Duration(random.Int64N(2*int64(offset)+1)) - offset,
			DriftPPB: random.Int64N(2*driftPPB+1) - driftPPB,
		}
	}
}
