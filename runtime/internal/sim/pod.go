package sim

import (
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/loopcore"
)

// loopProgram is what runs in a pod of a loop.
type loopProgram interface {
	program
	Configure(now clock.Instant, config *control.LoopConfig)
}

// pod is a loop node. Its configuration outlives its program, as on disk.
type pod struct {
	*node
	start   func(*pod) loopProgram
	running loopProgram
	config  *control.LoopConfig
}

func newPod(n *node, start func(*pod) loopProgram) *pod {
	p := &pod{node: n, start: start}
	p.boot()
	return p
}

func (p *pod) boot() {
	p.epoch++
	p.running = p.start(p)
	if p.program = p.running; p.config != nil {
		p.configure(p.config)
	}
}

func (p *pod) configure(config *control.LoopConfig) {
	if p.config = config; p.program != nil {
		p.running.Configure(p.now(), config)
	}
}

// Request is the truth about how a request began. It is noted outside the core,
// so that a check need not take the core's word for it.
type Request struct {
	Config *control.LoopConfig
	// Left is the true time at which it left, and LeftWall what the first pod's
	// wall clock showed then.
	Left     time.Duration
	LeftWall clock.Wall
}

// issuer is one run of a first pod.
type issuer struct {
	*loopcore.Core
	pod *pod
	// open has the requests that have not ended, oldest first.
	open []Request
	// onRequest is called after each request has left.
	onRequest func()
}

// Tick notes a request before it is known to be due, since one with no one to
// visit ends within the call.
func (i *issuer) Tick(now clock.Instant) {
	before := i.Counters().Requests
	i.open = append(i.open, Request{Config: i.pod.config, Left: i.pod.sim.now, LeftWall: now.Wall})
	if i.Core.Tick(now); i.Counters().Requests == before {
		i.open = i.open[:len(i.open)-1]
	} else {
		i.onRequest()
	}
}

// end returns the request that the next outcome is for.
func (i *issuer) end() Request {
	request := i.open[0]
	i.open = i.open[1:]
	return request
}
