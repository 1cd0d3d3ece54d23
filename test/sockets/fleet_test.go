package sockets

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/sense-operator/sense/api/v1alpha1"
	"github.com/sense-operator/sense/client"
	"github.com/sense-operator/sense/internal/embedded"
	"github.com/sense-operator/sense/internal/manifest"
)

const loopName = "default/lab"

func duration(d time.Duration) metav1.Duration { return metav1.Duration{Duration: d} }

func host(i int) string { return fmt.Sprintf("pi-%03d", i) }

// lab is a loop over TrueTime members, each on a host of its own.
func lab(period, limit time.Duration, members ...v1alpha1.SimulatedDriver) manifest.Objects {
	objects := manifest.Objects{Loops: []*v1alpha1.SensingLoop{{
		ObjectMeta: metav1.ObjectMeta{Name: "lab"},
		Spec: v1alpha1.SensingLoopSpec{
			MaxCoherenceGuarantee: duration(limit), Period: duration(period),
			Compensation: v1alpha1.Compensation{Policy: v1alpha1.CompensationDisabled},
		},
	}}}
	for i, driver := range members {
		driver.Signal = v1alpha1.SignalTrueTime
		objects.Nodes = append(objects.Nodes, &v1alpha1.SensorNode{
			ObjectMeta: metav1.ObjectMeta{Name: fmt.Sprintf("s%03d", i)},
			Spec:       v1alpha1.SensorNodeSpec{NodeName: host(i), Driver: v1alpha1.Driver{Simulated: &driver}},
		})
	}
	return objects
}

// checked is a fleet whose every line is checked for soundness and order.
type checked struct {
	*embedded.Fleet
	t     *testing.T
	ctx   context.Context
	lines *embedded.Lines
	seq   uint64
}

func start(t *testing.T, objects manifest.Objects) *checked {
	t.Helper()
	// The deadline only bounds a failing test.
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	t.Cleanup(cancel)
	c := &checked{t: t, ctx: ctx}
	var err error
	c.Fleet, err = embedded.Start(ctx, objects, embedded.Options{})
	c.must(err)
	t.Cleanup(c.Close)
	c.lines, err = c.Follow(loopName)
	c.must(err)
	return c
}

func (c *checked) must(err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatal(err)
	}
}

// tuple is a checked tuple, with the number of its live values.
type tuple struct {
	*client.Tuple
	json []byte
	live int
}

func (c *checked) next() tuple {
	c.t.Helper()
	line, err := c.lines.Next(c.ctx)
	c.must(err)
	if c.seq++; line.Seq != c.seq || line.Tuple == nil {
		c.t.Fatalf("want tuple %d, got %s", c.seq, line.JSON)
	}
	got := tuple{Tuple: line.Tuple, json: line.JSON}
	first, last := math.Inf(1), math.Inf(-1)
	for name, channels := range got.Values {
		if value := channels["value"]; value != nil {
			first, last = min(first, *value), max(last, *value)
			if _, noted := got.Notes[name]; !noted {
				got.live++
			}
		}
	}
	if got.CgSeconds != nil && last-first > *got.CgSeconds {
		c.t.Fatalf("unsound, with a spread of %g s: %s", last-first, line.JSON)
	}
	return got
}

// take returns the next tuples, each of which must have that many live values.
func (c *checked) take(count, live int) (tuples []tuple) {
	c.t.Helper()
	for range count {
		got := c.next()
		if got.live < live || got.CgSeconds == nil {
			c.t.Fatalf("want %d live values and a bound: %s", live, got.json)
		}
		tuples = append(tuples, got)
	}
	return tuples
}

// until takes tuples with that many live values until holds says so.
func (c *checked) until(live int, holds func(tuple) bool) {
	c.t.Helper()
	for !holds(c.take(1, live)[0]) {
		c.must(c.ctx.Err())
	}
}

func medians(tuples []tuple) (cg, roundTrip float64) {
	var cgs, roundTrips []float64
	for _, t := range tuples {
		cgs, roundTrips = append(cgs, *t.CgSeconds), append(roundTrips, t.RoundTripSeconds)
	}
	slices.Sort(cgs)
	slices.Sort(roundTrips)
	return cgs[len(cgs)/2], roundTrips[len(roundTrips)/2]
}
