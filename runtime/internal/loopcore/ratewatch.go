package loopcore

import (
	"math"
	"slices"
	"time"

	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/proof"
)

const (
	// A suspect is trusted again after a clean spell of four times what a proof
	// takes at its rate, within these bounds.
	leastProbation    = 30 * time.Second
	greatestProbation = time.Hour
	// sightingsPerBase is how often the base for measuring a rate is renewed.
	sightingsPerBase = 16
)

// rateWatch checks the one assumption of the guarantee that can be checked:
// that another counter keeps pace with the loop node's. It accuses only on
// proof, so a counter within the allowance is never suspect.
type rateWatch struct {
	epoch   clock.Epoch
	bracket proof.Bracket
	// base is a sighting of a while ago, and nextBase will replace it.
	base, nextBase sighting
	sightings      int

	suspect bool
	// ppm is how much faster the suspect runs than the loop node's counter.
	ppm                 float64
	lastProof, pardonAt clock.Raw
}

// sighting is a reading of the other counter, and about when it was made.
type sighting struct{ other, here clock.Raw }

// observe takes in that the other counter showed reading at some time within span.
func (w *rateWatch) observe(drift proof.Drift, epoch clock.Epoch, reading clock.Raw, span proof.Interval) {
	seen := sighting{other: reading, here: span.Mid()}
	if !w.bracket.Known() || epoch != w.epoch {
		*w = rateWatch{epoch: epoch, base: seen, nextBase: seen, lastProof: longAgo}
	}
	if w.bracket.Observe(drift, reading, span) {
		w.suspect = w.suspect && seen.here < w.pardonAt
		if w.sightings++; !w.suspect && w.sightings%sightingsPerBase == 0 {
			w.base, w.nextBase = w.nextBase, seen
		}
		return
	}
	if here := seen.here.Sub(w.base.here); here > 0 {
		// The figure is for people to read, so it moves only when it is well off.
		ppm := (float64(seen.other.Sub(w.base.other))/float64(here) - 1) * 1e6
		if !w.suspect || math.Abs(ppm-w.ppm) > math.Abs(w.ppm)/20 {
			w.ppm = ppm
		}
	}
	if !w.suspect {
		// Sightings from before the fault would water the rate down.
		w.suspect, w.base, w.nextBase = true, seen, seen
	}
	proofTakes := float64(span.Width()) * 1e6 / max(math.Abs(w.ppm)-2*float64(drift), 1)
	if w.lastProof == longAgo {
		proofTakes = 0 // The rate is not known yet.
	}
	probation := max(time.Duration(4*min(proofTakes, float64(seen.here.Sub(w.lastProof)), float64(greatestProbation/4))), leastProbation)
	w.lastProof, w.pardonAt = seen.here, seen.here.Add(probation)
}

// judgeOwnCounter withdraws the guarantee when most stops disagree with the
// loop node in the same direction, since the fault is then more likely here.
func (c *Core) judgeOwnCounter() {
	if !c.anySuspect && !c.withdrawn {
		return
	}
	var watched, fast, slow int
	for _, s := range c.topology.stops {
		if !s.usable() || !s.rate.bracket.Known() {
			continue
		}
		switch watched++; {
		case s.rate.suspect && s.rate.ppm > 0:
			fast++
		case s.rate.suspect:
			slow++
		}
	}
	c.anySuspect = fast+slow > 0 || slices.ContainsFunc(c.topology.pods, func(p *pod) bool { return p.rate.suspect })
	if watched > 0 {
		c.withdrawn = 2*max(fast, slow) > watched
	}
}

func (c *Core) forgetRates() {
	for _, s := range c.topology.stops {
		s.rate = rateWatch{}
	}
	for _, p := range c.topology.pods {
		p.rate = rateWatch{}
	}
	c.withdrawn = false
}
