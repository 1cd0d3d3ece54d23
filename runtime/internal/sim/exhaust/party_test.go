package exhaust

import (
	"slices"
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/internal/protocol/identity"
	"github.com/sense-operator/sense/runtime/internal/agentcore"
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/loopcore"
	"github.com/sense-operator/sense/runtime/internal/loopcore/courier"
	"github.com/sense-operator/sense/runtime/internal/loopcore/tuple"
	"github.com/sense-operator/sense/runtime/internal/proof"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

const (
	never   = time.Duration(1<<63 - 1)
	million = 1_000_000
)

// origin is the true time 0.
var origin = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// verb is a kind of step. The last two never reach the party.
type verb uint8

const (
	receive verb = iota
	wake
	configure
	restart
	crash
	suspend
	withhold
	rest
)

// input is one thing that happens to a party, at a true time.
type input struct {
	verb    verb
	at      time.Duration
	message *message
	orders  *orders
}

// packet is a message as it is sent.
type packet struct {
	from, to who
	bytes    string
}

// output is all that a party did with one input.
type output struct {
	packets  []packet
	outcomes []*tuple.Outcome
}

// program is what the three cores have in common.
type program interface {
	Receive(now clock.Instant, from identity.Name, e wire.Envelope, body []byte)
	Tick(now clock.Instant)
	Deadline() clock.Raw
}

// party is a real core, with a counter and, on a host, a sensor.
type party struct {
	fleet  *fleet
	who    who
	orders *orders
	// program is nil after a crash.
	program program

	// The counter has stood still for slept, and runs again from thaw.
	slept, thaw time.Duration
	epoch       clock.Epoch

	sensor *agentcore.Sensor
	read   *read

	// These are zero between inputs.
	now time.Duration
	out output
}

// read is a read under way.
type read struct {
	began   time.Duration
	instant clock.Instant
}

// take gives the party an input, and lets it do all that this makes due at once.
func (p *party) take(in input) output {
	p.now = in.at
	switch in.verb {
	case receive:
		if e, body, err := wire.Open([]byte(in.message.bytes)); err == nil && p.program != nil {
			p.program.Receive(p.instant(), names[in.message.from], e, body)
		}
	case configure:
		p.configure(in.orders)
	case restart:
		p.boot()
		p.configure(in.orders)
	case crash:
		*p = party{fleet: p.fleet, who: p.who, orders: p.orders, slept: p.slept, epoch: p.epoch}
	case suspend:
		p.slept, p.thaw, p.epoch = p.slept+sleep, p.now+sleep, p.epoch+1
	default:
	}
	if in.verb != suspend {
		p.thaw = 0
		p.settle()
	}
	out := p.out
	p.now, p.out = 0, output{}
	return out
}

func (p *party) boot() {
	p.epoch, p.read = p.epoch+1, nil
	switch p.who {
	case first:
		p.program = loopcore.New("run", p, func(o *tuple.Outcome) { p.out.outcomes = append(p.out.outcomes, o) })
	case nested:
		p.program = courier.New(p)
	default:
		p.program = agentcore.NewStation(p.who.String(), "", p)
		p.sensor = agentcore.NewSensor(control.Sensor{Namespace: "exhaust", Name: p.who.String()}, p.fleet.readTime[p.who], p)
	}
}

func (p *party) configure(o *orders) {
	p.orders = o
	switch core := p.program.(type) {
	case *agentcore.Station:
		core.Configure(p.instant(), []*agentcore.Sensor{p.sensor}, o.assignments[p.who.String()])
	case *loopcore.Core:
		core.Configure(p.instant(), o.config)
	case *courier.Courier:
		core.Configure(p.instant(), o.config)
	}
}

func (p *party) settle() {
	for turns := 0; p.alarm() <= p.now; turns++ {
		switch {
		case turns > 100:
			panic("the deadline stays due however often the core ticks")
		case p.readEnds() <= p.now:
			p.endRead()
		default:
			p.program.Tick(p.instant())
		}
		if p.issued() == p.fleet.lastSeq() {
			p.program.(*loopcore.Core).Drain()
		}
	}
}

func (p *party) issued() uint64 {
	if core, ok := p.program.(*loopcore.Core); ok {
		return core.Counters().Requests
	}
	return 0
}

// resent counts the frames that were sent again, or another way.
func (p *party) resent() uint64 {
	switch core := p.program.(type) {
	case *loopcore.Core:
		return core.Counters().Retries
	case *agentcore.Station:
		return core.Counters().Diversions
	default:
		return 0
	}
}

// instant gives the first pod a true wall clock, and the others ones that are hours out.
func (p *party) instant() clock.Instant {
	ran := p.now - p.slept
	return clock.Instant{
		Raw:   p.booted().Add(ran + ran*time.Duration(p.fleet.ppm[p.who])/million),
		Wall:  clock.Wall(origin.Add(p.now + time.Duration(p.who)*time.Hour).UnixNano()),
		Epoch: p.epoch,
	}
}

func (p *party) booted() clock.Raw { return clock.Raw(p.who+1) * clock.Raw(24*time.Hour) }

// alarm returns the true time at which the party next acts by itself.
func (p *party) alarm() time.Duration {
	switch {
	case p.program == nil:
		return never
	case p.thaw > 0:
		return p.thaw
	}
	// The search ends long before a later deadline, which could overflow.
	counted := min(max(p.program.Deadline(), p.booted()).Sub(p.booted()), time.Hour)
	rate := time.Duration(million + p.fleet.ppm[p.who])
	return min(p.slept+(counted*million+rate-1)/rate, p.readEnds())
}

// Send implements the cores' Network.
func (p *party) Send(to identity.Name, bytes []byte) {
	p.out.packets = append(p.out.packets, packet{p.who, who(slices.Index(names[:], to)), string(bytes)})
}

// StartRead implements agentcore.Device.
func (p *party) StartRead() { p.read = &read{p.now, p.instant()} }

func (p *party) readEnds() time.Duration {
	if p.read == nil {
		return never
	}
	return p.read.began + p.fleet.readTime[p.who]
}

// endRead gives the true time of measurement as the value. Host a measures as
// early as its driver admits and the others as late, which is the widest spread.
func (p *party) endRead() {
	r, measured, stated := p.read, p.now, time.Duration(0)
	if p.who == hostA {
		measured, stated = r.began-staleness-p.fleet.hidden, staleness
	}
	p.read = nil
	p.program.(*agentcore.Station).ReadDone(p.instant(), p.sensor, &agentcore.Reading{
		Measured: proof.Read(r.instant, p.instant(), stated),
		Channels: []string{channel}, Numbers: []float64{float64(measured)},
	})
}
