package proof

import (
	"time"
	"unsafe"

	"github.com/sense-operator/sense/runtime/internal/clock"
)

// facts are all that a request's proof may use.
type facts struct {
	premises *Premises
	// start is when the request began, and the one time that the wall clock is read
	// for it, so that a step of that clock cannot distort a tuple.
	start clock.Instant
	// joins is parallel to the stops of the premises.
	joins []join
}

// join is the instant at which a stop stated its ages: within some interval on the
// first pod's counter, and at one reading of its own.
type join struct {
	made   bool
	within Interval
	at     clock.Raw
	epoch  clock.Epoch
}

// Placed holds the moment of a measurement on the first pod's counter. Only Place
// makes one, and the zero value holds nothing.
type Placed struct {
	within Interval
	// It is true under basis, if the counter by is within the allowance.
	basis *basis
	by    *counter
}

// Interval returns the bounds of the moment.
func (p Placed) Interval() Interval {
	if p.basis == nil {
		return Nothing
	}
	return p.within
}

// Place is the paper's Formula 1, for a value with these ages at a stop's join. The
// hull of several values' ages gives an interval that holds all of theirs.
func (f *facts) Place(stop int, ages Ages) Placed {
	j, b := &f.joins[stop], f.premises.basis
	if !j.made || !ages.stated() {
		return Placed{}
	}
	within := Interval{j.within.Earliest.Add(-b.drift.AtMost(ages.Greatest)), j.within.Latest.Add(-b.drift.AtLeast(ages.Least))}
	return Placed{within, b, f.premises.stops[stop]}
}

// sinceStart bounds the true time from the start to any instant at which the first
// pod's counter was within i. The further that is from the start, the less sure.
func (f *facts) sinceStart(i Interval) (least, most time.Duration) {
	drift := f.premises.basis.drift
	return -drift.trueAtMost(f.start.Raw.Sub(i.Earliest)), drift.trueAtMost(i.Latest.Sub(f.start.Raw))
}

// Guarantee returns C_g for values within i, which must not be empty.
func (f *facts) Guarantee(i Interval) time.Duration {
	least, most := f.sinceStart(i)
	return most - least
}

// Request is the proof of one tuple in the making. Legs bring it joins, it admits the
// values that the tuple is to show, and then it gives the Claim.
type Request struct {
	facts
	admitted Interval
	// concluded says that a Claim shares the joins, so that they must not change.
	concluded bool
}

// Begin starts a request. now must be of the epoch that the premises were made for.
func (p *Premises) Begin(now clock.Instant) *Request {
	return &Request{facts: facts{p, now, make([]join, len(p.stops))}, admitted: Nothing}
}

// AgesOf returns the ages that a stop would have stated at its join for a value that
// it spilled, or NoAges. Both times are its own, so they are as sound as any.
func (r *Request) AgesOf(stop int, spilled Stamp) Ages {
	j := &r.joins[stop]
	if !j.made {
		return NoAges
	}
	return spilled.AgesAt(clock.Instant{Raw: j.at, Epoch: j.epoch})
}

// Review decides, before values are admitted, whether the suspect counters are the
// stops' or the first pod's own. Only stops that are reachable have a say.
func (r *Request) Review(reachable func(stop int) bool) { r.premises.judgeOwnCounter(reachable) }

// Suspect reports whether a stop's counter disagrees with the first pod's.
func (r *Request) Suspect(stop int) bool { return r.premises.stops[stop].Suspect }

// Believes reports whether a value may be admitted: it was placed under this
// request's basis, by any request, and not by a counter that is to blame.
func (r *Request) Believes(p Placed) bool {
	return p.basis == r.premises.basis && (!p.by.Suspect || p.basis.withdrawn)
}

// Admit makes the claim cover a value that it believes, and reports whether it did.
// Live, spilled, cached and alternative values all count alike.
func (r *Request) Admit(p Placed) bool {
	if !r.Believes(p) {
		return false
	}
	r.admitted = r.admitted.Hull(p.within)
	return true
}

// Admitted returns the hull of the values admitted so far.
func (r *Request) Admitted() Interval { return r.admitted }

// Conclude ends the request.
func (r *Request) Conclude() Claim {
	r.concluded = true
	return Claim{r.facts, r.admitted, !r.admitted.Empty() && !r.premises.basis.withdrawn}
}

// Claim is what a tuple may say of time. It never changes, so any goroutine may read
// it. The zero value claims nothing.
type Claim struct {
	facts
	admitted Interval
	bounded  bool
}

// Bounded reports whether there is a C_g: there are values, and the first pod's counter
// is not in doubt. Cg, Times and TimesOf mean something only then.
func (c *Claim) Bounded() bool { return c.bounded }

// Covers reports whether a tuple with this claim may show a value.
func (c *Claim) Covers(p Placed) bool {
	return c.premises != nil && p.basis == c.premises.basis && c.admitted.Holds(p.within)
}

// Cg returns the most true time between any two values that the claim covers.
func (c *Claim) Cg() time.Duration { return c.Guarantee(c.admitted) }

// Times bounds all those values on the first pod's wall clock, as if that had kept
// true time since the start. The two are exactly Cg apart.
func (c *Claim) Times() (earliest, latest clock.Wall) { return c.onWall(c.admitted) }

// TimesOf is Times for one value that the claim covers.
func (c *Claim) TimesOf(p Placed) (earliest, latest clock.Wall) { return c.onWall(p.within) }

func (c *Claim) onWall(i Interval) (earliest, latest clock.Wall) {
	least, most := c.sinceStart(i)
	return c.start.Wall.Add(least), c.start.Wall.Add(most)
}

// Size returns the memory that the claim holds on to.
func (c *Claim) Size() int { return len(c.joins) * int(unsafe.Sizeof(join{})) }
