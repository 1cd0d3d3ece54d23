package proof

import (
	"math"
	"time"

	"github.com/sense-operator/sense/runtime/internal/clock"
)

const (
	// A suspect is trusted again after a clean spell of four times what a proof
	// takes at its rate, within these bounds.
	leastProbation    = 30 * time.Second
	greatestProbation = time.Hour
	// sightingsPerBase is how often the base for measuring a rate is renewed.
	sightingsPerBase = 16
)

// Suspicion is the state of the check on one counter.
type Suspicion struct {
	// Suspect says that it, or the first pod's, was proved outside the allowance.
	Suspect bool
	// PPM is about how much faster a suspect runs than the first pod's counter. It
	// tells people what is wrong and sets the probation, and enters no bound.
	PPM float64
}

// counter checks the one assumption that can be checked: that another counter keeps
// pace with the first pod's. It accuses only on proof, so a counter within the
// allowance is never suspect. All else here matters only once the assumption is false.
type counter struct {
	party Party
	epoch clock.Epoch
	pod   tracker
	Suspicion

	// base is a sighting of a while ago, and nextBase will replace it.
	base, nextBase sighting
	sightings      int
	// lastProof means something once proved is set.
	proved              bool
	lastProof, pardonAt clock.Raw
}

// sighting is a reading of the other counter, and about when it was made.
type sighting struct{ other, here clock.Raw }

// observe takes in that the counter showed reading at some time within away.
func (c *counter) observe(drift Drift, epoch clock.Epoch, reading clock.Raw, away Interval) {
	seen := sighting{other: reading, here: away.Mid()}
	if !c.pod.known || epoch != c.epoch {
		*c = counter{party: c.party, epoch: epoch, base: seen, nextBase: seen}
	}
	if !c.pod.observe(drift, reading, away) {
		c.accuse(drift, seen, away.Width())
		return
	}
	c.Suspect = c.Suspect && seen.here < c.pardonAt
	if c.sightings++; !c.Suspect && c.sightings%sightingsPerBase == 0 {
		c.base, c.nextBase = c.nextBase, seen
	}
}

func (c *counter) accuse(drift Drift, seen sighting, roundTrip time.Duration) {
	if here := seen.here.Sub(c.base.here); here > 0 {
		// The figure is for people to read, so it moves only when it is well off.
		ppm := (float64(seen.other.Sub(c.base.other))/float64(here) - 1) * million
		if !c.Suspect || math.Abs(ppm-c.PPM) > math.Abs(c.PPM)/20 {
			c.PPM = ppm
		}
	}
	if !c.Suspect {
		// Sightings from before the fault would water the rate down.
		c.Suspect, c.base, c.nextBase = true, seen, seen
	}
	probation := leastProbation
	if c.proved { // Before the second proof the rate is not known.
		proofTakes := float64(roundTrip) * million / max(math.Abs(c.PPM)-2*float64(drift), 1)
		probation = max(probation, time.Duration(4*min(proofTakes, float64(seen.here.Sub(c.lastProof)), float64(greatestProbation/4))))
	}
	c.proved, c.lastProof, c.pardonAt = true, seen.here, seen.here.Add(probation)
}
