package sockets

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sense-operator/sense/api/v1alpha1"
	"github.com/sense-operator/sense/internal/control"
)

const year = 8766 * time.Hour

func wrongClocks(readTime time.Duration) []v1alpha1.SimulatedDriver {
	return []v1alpha1.SimulatedDriver{
		{},
		{ClockOffset: duration(3 * time.Second), ClockDriftPPM: 990, ReadTime: duration(readTime)},
		{ClockOffset: duration(-2 * time.Hour), ClockDriftPPM: -990, LinkDelay: duration(time.Millisecond)},
		{ClockOffset: duration(-56 * year), ClockDriftPPM: 40, ReadTime: duration(readTime)},
		{ClockOffset: duration(56 * year), ClockDriftPPM: -40},
	}
}

func TestNoTupleIsUnsoundWhateverTheClocks(t *testing.T) {
	// Nine runs of each kind make 10,080 fast tuples and 108 with slow reads.
	for _, strategy := range []v1alpha1.ReadStrategy{"AdHoc", "Periodic", "Scheduled"} {
		for _, base := range []v1alpha1.TimeBase{"SensorClock", "HopLatency", "Probe"} {
			run := func(t *testing.T, period, readTime time.Duration, tuples int) {
				t.Helper()
				objects := lab(period, 5*time.Second, wrongClocks(readTime)...)
				spec := &objects.Loops[0].Spec
				if spec.Reads.Strategy, spec.TimeBase = strategy, base; strategy == "Periodic" {
					spec.Reads.Interval = duration(4 * time.Millisecond)
				}
				start(t, objects).take(tuples, 5)
			}
			t.Run(string(strategy)+"/"+string(base), func(t *testing.T) { t.Parallel(); run(t, 3*time.Millisecond, 0, 1120) })
			t.Run(string(strategy)+"/"+string(base)+"/slow", func(t *testing.T) { t.Parallel(); run(t, 200*time.Millisecond, 300*time.Millisecond, 12) })
		}
	}
}

func TestThePapersFailureExperiment(t *testing.T) {
	objects := lab(100*time.Millisecond, time.Minute, slices.Repeat([]v1alpha1.SimulatedDriver{{LinkDelay: duration(2 * time.Millisecond)}}, 100)...)
	c := start(t, objects)
	known := func(dead int) func(tuple) bool {
		return func(tuple) bool {
			_, report, err := c.State(loopName)
			c.must(err)
			return len(report.Faults) == dead
		}
	}
	c.take(20, 100)
	whole, _ := medians(c.take(30, 100))

	c.must(c.StopAgent(host(47)))
	c.until(99, known(1))
	c.take(30, 99)
	oneDead, _ := medians(c.take(30, 99))
	c.must(c.StopAgent(host(48)))
	c.must(c.StopAgent(host(49)))
	c.until(97, known(3))
	c.take(30, 97)
	threeDead, _ := medians(c.take(30, 97))

	for _, i := range []int{47, 48, 49} {
		c.must(c.StartAgent(host(i)))
	}
	c.until(97, func(t tuple) bool { return t.Complete && known(0)(t) })
	c.take(30, 100)
	healed, _ := medians(c.take(30, 100))
	// The simulator's twin of this test asserts on C_g; here load would decide it.
	t.Logf("median C_g: whole %.3f s, one dead %.3f s, three dead %.3f s, healed %.3f s", whole, oneDead, threeDead, healed)
}

func TestProbeBeatsTheRoundTrip(t *testing.T) {
	members := make([]v1alpha1.SimulatedDriver, 30)
	for i := range members {
		members[i] = v1alpha1.SimulatedDriver{LinkDelay: duration(5 * time.Millisecond), ClockOffset: duration(time.Duration(i-15) * time.Hour)}
	}
	objects := lab(100*time.Millisecond, 30*time.Millisecond, members...)
	spec := &objects.Loops[0].Spec
	spec.TimeBase, spec.LoopNodes.MaxPods, spec.LoopNodes.MaxSegmentsPerPod = "Probe", 1, 1
	c := start(t, objects)
	// Load on the machine can only delay this, and without probes it never comes.
	var cg, roundTrip float64
	for cg >= roundTrip/5 {
		cg, roundTrip = medians(c.take(50, 30))
	}
	t.Logf("median C_g %.1f ms, with a round trip of %.1f ms", 1000*cg, 1000*roundTrip)
}

func TestASlowCounterIsCaughtAndLeftOut(t *testing.T) {
	c := start(t, lab(100*time.Millisecond, time.Second, v1alpha1.SimulatedDriver{}, v1alpha1.SimulatedDriver{ClockDriftPPM: -150_000},
		v1alpha1.SimulatedDriver{ClockDriftPPM: 990}))
	// Until the proof, the guarantee's assumption is broken, so those go unchecked.
	for caught := false; !caught; c.seq++ {
		line, err := c.lines.Next(c.ctx)
		c.must(err)
		caught = line.Tuple.Notes["s001"].Reason == "ClockDrift"
	}
	t.Logf("caught at tuple %d", c.seq)
	c.until(2, func(tuple) bool {
		_, report, err := c.State(loopName)
		c.must(err)
		if len(report.Faults) != 1 || report.Faults[0].Kind != control.ClockDrift {
			t.Fatalf("%+v", report.Faults)
		}
		message := report.Faults[0].Message
		return strings.Contains(message, "% slow") && (strings.Contains(message, " 14.") || strings.Contains(message, " 15"))
	})
}
