package proof

import "github.com/sense-operator/sense/runtime/internal/clock"

// basis is an unbroken stretch of one allowance and one epoch of the first pod's
// counter. Nothing that was found under one basis counts under another.
type basis struct {
	drift Drift
	epoch clock.Epoch
	// doubted says that some stop may be suspect, and withdrawn that the first
	// pod's own counter is the likely cause.
	doubted, withdrawn bool
}

// Party names a stop or a pod, from one configuration to the next.
type Party uint64

// Premises are the facts that a request begins with: the allowance, and the stops
// and pods whose counters it was promised for. An edit makes new Premises, and a
// Request has no way to reach those.
type Premises struct {
	basis *basis
	// stops and pods are in the order of the configuration.
	stops, pods []*counter
}

// NewPremises returns the premises that follow old, which may be nil. What is known
// of the parties' counters is kept, unless the allowance or the epoch is another.
func NewPremises(old *Premises, drift Drift, epoch clock.Epoch, stops, pods []Party) *Premises {
	if old == nil || old.basis.drift != drift || old.basis.epoch != epoch {
		old = &Premises{basis: &basis{drift: drift, epoch: epoch}}
	}
	return &Premises{basis: old.basis, stops: carry(old.stops, stops), pods: carry(old.pods, pods)}
}

func carry(old []*counter, parties []Party) []*counter {
	known := make(map[Party]*counter, len(old))
	for _, c := range old {
		known[c.party] = c
	}
	counters := make([]*counter, len(parties))
	for i, party := range parties {
		if counters[i] = known[party]; counters[i] == nil {
			counters[i] = &counter{party: party}
		}
	}
	return counters
}

// Stop returns what has been proved against the counter of the i'th stop.
func (p *Premises) Stop(i int) Suspicion { return p.stops[i].Suspicion }

// Pod is Stop for a further pod.
func (p *Premises) Pod(i int) Suspicion { return p.pods[i].Suspicion }

// Withdrawn reports whether the first pod's own counter is in doubt, so that no
// tuple has a bound.
func (p *Premises) Withdrawn() bool { return p.basis.withdrawn }

// judgeOwnCounter withdraws the guarantee when most stops disagree with the first
// pod in the same direction, since the fault is then more likely there.
func (p *Premises) judgeOwnCounter(reachable func(stop int) bool) {
	b := p.basis
	if !b.doubted && !b.withdrawn {
		return
	}
	var watched, fast, slow int
	for i, c := range p.stops {
		if !c.pod.known || !reachable(i) {
			continue
		}
		switch watched++; {
		case c.Suspect && c.PPM > 0:
			fast++
		case c.Suspect:
			slow++
		}
	}
	if b.doubted = fast+slow > 0; watched > 0 {
		b.withdrawn = 2*max(fast, slow) > watched
	}
}
