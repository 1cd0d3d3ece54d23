package sim

import (
	"slices"
	"time"

	"github.com/sense-operator/sense/internal/control"
	"github.com/sense-operator/sense/internal/identity"
	"github.com/sense-operator/sense/runtime/internal/agentcore"
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/proof"
)

const namespace = "sim"

// A sensor's timeChannel reads as the true time of measurement, in nanoseconds.
const (
	timeChannel   = "value"
	signalChannel = "signal"
)

var channels = []string{timeChannel, signalChannel}

// host is an agent.
type host struct {
	*node
	Host
	index   int
	station *agentcore.Station
	sensors []*agentcore.Sensor
	// assignments has those of each loop. They outlive a crash, as on disk.
	assignments [][]control.Assignment
	// instant has the reads that take no time, and end when the core returns.
	instant []*device
	// broken sensors fail each read, and hung ones never end it.
	broken, hung bool
	stuck        []*device
	// lie is staleness that the drivers keep quiet about, to test the checks.
	lie time.Duration
}

func (s *Sim) newHost(index int, config Host) *host {
	h := &host{node: s.newNode(identity.Agent(HostName(index)), config.Clock), Host: config, index: index}
	h.assignments = make([][]control.Assignment, 1+len(s.config.Neighbours))
	h.linkDelay, h.settle = config.LinkDelay, h.endInstantReads
	h.boot()
	return h
}

func (h *host) boot() {
	h.epoch++
	h.station, h.sensors, h.instant, h.stuck = agentcore.NewStation(HostName(h.index), "", h.node), nil, nil, nil
	for i := range max(h.Sensors, 1) {
		d := &device{host: h, station: h.station, takes: h.readTime(i)}
		config := control.Sensor{Namespace: namespace, Name: MemberName(h.index, i), Strategy: h.Strategy, BufferSize: h.BufferSize}
		d.sensor = agentcore.NewSensor(config, d.takes, d)
		h.sensors = append(h.sensors, d.sensor)
	}
	h.program = h.station
	h.configure()
}

func (h *Host) readTime(sensor int) time.Duration {
	if sensor == 0 && h.FirstReadTime > 0 {
		return h.FirstReadTime
	}
	return h.ReadTime
}

func (h *host) assign(loop int, assignments []control.Assignment) {
	h.assignments[loop] = assignments
	h.configure()
}

func (h *host) configure() {
	if h.program != nil {
		h.station.Configure(h.now(), h.sensors, slices.Concat(h.assignments...))
	}
}

func (h *host) endInstantReads() {
	for i := 0; i < len(h.instant); i++ { //nolint:intrange // The end of one read may start another.
		h.instant[i].end()
	}
	h.instant = h.instant[:0]
}

type device struct {
	host    *host
	station *agentcore.Station
	sensor  *agentcore.Sensor
	takes   time.Duration

	started clock.Instant
	number  [2]float64
	reading agentcore.Reading
}

// StartRead implements agentcore.Device.
func (d *device) StartRead() {
	h, s := d.host, d.host.sim
	s.reads++
	d.started, d.number[0] = h.now(), float64(s.now+d.moment()-h.lie)
	switch {
	case h.hung:
		h.stuck = append(h.stuck, d)
	case d.takes == 0:
		h.instant = append(h.instant, d)
	default:
		h.after(d.takes, d.end)
	}
}

// moment draws how long after the start of a read its measurement is made.
func (d *device) moment() time.Duration {
	switch h := d.host; {
	case h.Staleness+d.takes == 0:
		return 0
	case !h.Extreme:
		return h.sim.between(-h.Staleness, d.takes)
	case h.sim.random.IntN(2) == 0:
		return -h.Staleness
	default:
		return d.takes
	}
}

func (d *device) end() {
	h := d.host
	if h.program == nil || h.station != d.station {
		return
	}
	now := h.now()
	d.reading = agentcore.Reading{
		Measured: proof.Read(d.started, now, h.Staleness),
		Channels: channels[:1], Numbers: d.number[:1],
	}
	if h.Signal != nil {
		d.number[1] = h.Signal(trueTime(d.number[0]))
		d.reading.Channels, d.reading.Numbers = channels, d.number[:]
	}
	if h.broken {
		d.reading.Failure = "ReadFailed"
	}
	h.station.ReadDone(now, d.sensor, &d.reading)
}

// trueTime is the inverse of what a sensor reads.
func trueTime(number float64) time.Duration { return time.Duration(number) }
