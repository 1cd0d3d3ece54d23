//go:build prove

package model

import (
	"math"
	"testing"
	"time"

	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/proof"
)

// The theorems are about code.smt2. These tests are what makes them about the Go code.

func at(r clock.Raw) clock.Instant { return clock.Instant{Raw: r} }

func between(earliest, latest clock.Raw) proof.Interval {
	return proof.Interval{Earliest: earliest, Latest: latest}
}

func onWall(earliest, latest clock.Wall) term { return apply("interval", earliest, latest) }

func TestConstantsAgree(t *testing.T) {
	compare(t, 1, func(c *comparison, _ draw) {
		c.equal(proof.MaxSpan, "maxSpan")
		c.equal(proof.MaxDrift, "maxDrift")
		c.equal(proof.Nothing, "nothing")
		c.equal(proof.NoAges, "noAges")
	})
}

func TestSpansAgree(t *testing.T) {
	compare(t, 1500, func(c *comparison, d draw) {
		span := d.span() << oneOf(d, 0, 0, 0, 1)
		c.equal(d.drift.AtMost(span), apply("atMost", d.drift, span))
		c.equal(d.drift.AtLeast(span), apply("atLeast", d.drift, span))
		c.equal(d.drift.Widening(span), apply("widening", d.drift, span))
	})
}

// Beyond the proved range, the model must know where the Go code overflows.
func TestOverflowAgrees(t *testing.T) {
	t.Parallel()
	var terms, got []term
	for seed := range 300 {
		d := newDraw(seed)
		span := oneOf(d, time.Duration(d.Uint64()), math.MaxInt64-d.length(), math.MinInt64+d.length())
		terms = append(terms, apply("atLeast", d.drift, span), apply("atLeast.fits", d.drift, span))
		got = append(got, literal(d.drift.AtLeast(span)))
	}
	values, overflows := evaluate(t, terms), 0
	for i := range got {
		if exact, fits := values[2*i], values[2*i+1]; got[i] != exact {
			if overflows++; fits != "false" {
				t.Fatalf("%s is said to fit, but is %s in the model and %s in Go", terms[2*i], exact, got[i])
			}
		}
	}
	if overflows == 0 || overflows == len(got) {
		t.Errorf("%d of %d cases overflow, so they do not find the border", overflows, len(got))
	}
}

func TestAgentsAgree(t *testing.T) {
	compare(t, 600, func(c *comparison, d draw) {
		before, staleness := d.raw(), oneOf(d, 0, d.length(), d.span())
		finished := after(before, oneOf(d, 0, d.length()))
		now := after(finished, oneOf(d, d.nudge(), d.length(), d.length(), proof.MaxSpan+d.nudge()))
		stamp := proof.Read(at(before), at(finished), staleness)
		c.equal(stamp.Interval, apply("read", before, finished, staleness))
		c.equal(stamp.AgesAt(at(now)), apply("agesAt", stamp.Interval, now))
		c.equal(proof.Held(finished, now), apply("held", finished, now))
		c.equal(proof.Waited(finished, now), apply("waited", finished, now))

		a, b := proof.Ages{Least: d.stated(), Greatest: d.stated()}, stamp.AgesAt(at(now))
		c.equal(a.Hull(b), apply("agesHull", a, b))
	})
}

func TestProbesAgree(t *testing.T) {
	compare(t, 200, func(c *comparison, d draw) {
		probe, tracker := proof.NewProbe(d.drift, 0, 0), term("blank")
		now, counter := d.raw(), d.raw()
		for question := range int64(3) {
			asked := after(now, d.length())
			now = after(asked, d.length())
			// The answer lies within what is known, or at or just beyond either edge.
			if known := probe.Expect(now); !known.Empty() {
				early := known.Earliest.Add(-d.drift.AtMost(now.Sub(asked)))
				counter = after(oneOf(d, early, known.Earliest, known.Mid(), known.Latest), d.nudge())
			}
			probe.Ask(asked, question)
			tracker = apply("answer", d.drift, tracker, asked, now, counter)
			c.equal(probe.Answer(at(now), question, 0, counter), apply("known", tracker))
			then := after(now, d.span())
			c.equal(probe.Bracket(at(then), 0).Interval, apply("expect", d.drift, tracker, then))
		}
	})
}

func TestCounterChecksAgree(t *testing.T) {
	compare(t, 200, func(c *comparison, d draw) {
		premises := proof.NewPremises(nil, d.drift, 0, []proof.Party{1}, []proof.Party{2})
		tracker, reading, sent := term("blank"), d.raw(), d.raw()
		for visit := 0; visit < 3 && !premises.Stop(0).Suspect; visit++ {
			away := between(sent, after(sent, d.length()))
			leg := premises.Begin(at(sent)).Send(sent)
			back, _ := leg.Back(at(away.Latest), proof.Wait{Sum: d.length()})
			back.CheckStop(0, at(reading))
			leg.CheckPod(at(away.Latest), 0, at(reading))
			consistent := apply("consistent", d.drift, tracker, reading, away)
			c.equal(!premises.Stop(0).Suspect, consistent)
			c.equal(!premises.Pod(0).Suspect, consistent)
			tracker = apply("observe", d.drift, tracker, reading, away)

			span := d.span()
			reading = after(reading, span)
			sent = after(oneOf(d, away.Latest.Add(d.drift.AtMost(span)), away.Earliest.Add(d.drift.AtLeast(span)), sent.Add(span)), d.nudge())
		}
	})
}

func TestRequestsAgree(t *testing.T) {
	compare(t, 400, func(c *comparison, d draw) {
		stops := []proof.Party{1, 2}
		premises := proof.NewPremises(nil, d.drift, 0, stops, []proof.Party{3})
		start := clock.Instant{Raw: d.raw(), Wall: oneOf(d, -maxWall, 0, maxWall, clock.Wall(d.Int64N(maxWall)))}
		request := premises.Begin(start)
		var values []proof.Placed
		for stop := range stops {
			from, sent := request, after(start.Raw, d.length())
			if d.IntN(4) == 0 { // A substitute.
				sent = after(start.Raw, -d.length())
				from = premises.Begin(at(sent))
			}
			placed, admitted := gather(c, d, from, stop, sent), request.Admitted()
			if request.Admit(placed) {
				values = append(values, placed)
			}
			c.equal(request.Admitted(), apply("admit", admitted, placed.Interval()))
		}
		claim, admitted := request.Conclude(), request.Admitted()
		c.equal(!claim.Bounded(), apply("isEmpty", admitted))
		if !claim.Bounded() {
			return
		}
		c.equal(claim.Cg(), apply("guarantee", d.drift, start.Raw, admitted))
		c.equal(onWall(claim.Times()), apply("onWall", d.drift, start.Raw, start.Wall, admitted))
		for _, placed := range values {
			c.equal(onWall(claim.TimesOf(placed)), apply("onWall", d.drift, start.Raw, start.Wall, placed.Interval()))
		}
		if another := gather(c, d, premises.Begin(start), 0, start.Raw); !another.Interval().Empty() {
			c.equal(claim.Covers(another), apply("holds", admitted, another.Interval()))
		}
	})
}

// gather sends a leg, lets one stop join it, and places a live or a spilled value.
func gather(c *comparison, d draw, request *proof.Request, stop int, sent clock.Raw) proof.Placed {
	now := after(sent, d.length()+d.length())
	wait := proof.Wait{Sum: d.stated(), Stop: oneOf(d, 0, 1, 1, proof.Stranger), Pod: oneOf(d, 0, 0, 0, proof.Stranger)}
	back, _ := request.Send(sent).Back(at(now), wait)
	c.equal(back.Joins(), apply("back", d.drift, sent, now, wait.Sum, wait.Stop != proof.Stranger && wait.Pod != proof.Stranger))

	from := after(oneOf(d, sent, back.Joins().Latest), oneOf(d, d.span(), d.nudge()))
	bracket := proof.Bracket{
		Interval: oneOf(d, proof.Nothing, between(math.MinInt64, from), between(from, after(from, d.length())), between(from, math.MaxInt64)),
		Drift:    oneOf(d, d.drift, d.drift+proof.Drift(d.nudge()), d.anyDrift()),
	}
	reading, held := d.raw(), d.stated()
	within, _ := back.Join(stop, at(reading), held, bracket)
	c.equal(within, apply("join", d.drift, sent, back.Joins(), held, bracket.Drift, bracket.Interval))

	one, another := d.stated(), d.stated()
	ages := proof.Ages{Least: min(one, another), Greatest: max(one, another)}
	switch d.IntN(8) {
	case 0:
		ages.Least, ages.Greatest = ages.Greatest, ages.Least
	case 1, 2:
		finished := after(reading, -d.length())
		spilled := proof.Stamp{Interval: between(after(finished, -d.length()), finished)}
		ages = request.AgesOf(stop, spilled)
		c.equal(ages, apply("agesAt", spilled.Interval, reading))
	}
	placed := request.Place(stop, ages)
	c.equal(placed.Interval(), apply("place", d.drift, within, ages))
	return placed
}
