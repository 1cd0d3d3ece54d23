package sockets

import (
	"slices"
	"strings"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/sense-operator/sense/api/v1alpha1"
	"github.com/sense-operator/sense/client"
	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/internal/testkit/lab"
)

const year = 8766 * time.Hour

func duration(d time.Duration) metav1.Duration { return metav1.Duration{Duration: d} }

func medians(tuples []*client.Tuple) (cg, roundTrip float64) {
	var cgs, roundTrips []float64
	for _, t := range tuples {
		cgs, roundTrips = append(cgs, *t.CgSeconds), append(roundTrips, t.RoundTripSeconds)
	}
	slices.Sort(cgs)
	slices.Sort(roundTrips)
	return cgs[len(cgs)/2], roundTrips[len(roundTrips)/2]
}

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
				objects := lab.Objects(period, 5*time.Second, wrongClocks(readTime)...)
				spec := &objects.Loops[0].Spec
				if spec.Reads.Strategy, spec.TimeBase = strategy, base; strategy == "Periodic" {
					spec.Reads.Interval = duration(4 * time.Millisecond)
				}
				lab.Start(t, objects).Take(tuples, 5)
			}
			t.Run(string(strategy)+"/"+string(base), func(t *testing.T) { t.Parallel(); run(t, 3*time.Millisecond, 0, 1120) })
			t.Run(string(strategy)+"/"+string(base)+"/slow", func(t *testing.T) { t.Parallel(); run(t, 200*time.Millisecond, 300*time.Millisecond, 12) })
		}
	}
}

func TestThePapersFailureExperiment(t *testing.T) {
	objects := lab.Objects(100*time.Millisecond, time.Minute, slices.Repeat([]v1alpha1.SimulatedDriver{{LinkDelay: duration(2 * time.Millisecond)}}, 100)...)
	c := lab.Start(t, objects)
	known := func(dead int) func(*client.Tuple) bool {
		return func(*client.Tuple) bool {
			_, report, err := c.State(lab.Loop)
			c.Must(err)
			return len(report.Faults) == dead
		}
	}
	c.Take(20, 100)
	whole, _ := medians(c.Take(30, 100))

	c.Must(c.StopAgent(lab.Host(47)))
	c.Until(99, known(1))
	c.Take(30, 99)
	oneDead, _ := medians(c.Take(30, 99))
	c.Must(c.StopAgent(lab.Host(48)))
	c.Must(c.StopAgent(lab.Host(49)))
	c.Until(97, known(3))
	c.Take(30, 97)
	threeDead, _ := medians(c.Take(30, 97))

	for _, i := range []int{47, 48, 49} {
		c.Must(c.StartAgent(lab.Host(i)))
	}
	c.Until(97, func(t *client.Tuple) bool { return t.Complete && known(0)(t) })
	c.Take(30, 100)
	healed, _ := medians(c.Take(30, 100))
	// The simulator's twin of this test asserts on C_g; here load would decide it.
	t.Logf("median C_g: whole %.3f s, one dead %.3f s, three dead %.3f s, healed %.3f s", whole, oneDead, threeDead, healed)
}

func TestProbeBeatsTheRoundTrip(t *testing.T) {
	members := make([]v1alpha1.SimulatedDriver, 30)
	for i := range members {
		members[i] = v1alpha1.SimulatedDriver{LinkDelay: duration(5 * time.Millisecond), ClockOffset: duration(time.Duration(i-15) * time.Hour)}
	}
	objects := lab.Objects(100*time.Millisecond, 30*time.Millisecond, members...)
	spec := &objects.Loops[0].Spec
	spec.TimeBase, spec.LoopNodes.MaxPods, spec.LoopNodes.MaxSegmentsPerPod = "Probe", 1, 1
	c := lab.Start(t, objects)
	// Load on the machine can only delay this, and without probes it never comes.
	var cg, roundTrip float64
	for cg >= roundTrip/5 {
		cg, roundTrip = medians(c.Take(50, 30))
	}
	t.Logf("median C_g %.1f ms, with a round trip of %.1f ms", 1000*cg, 1000*roundTrip)
}

func TestASlowCounterIsCaughtAndLeftOut(t *testing.T) {
	c := lab.Start(t, lab.Objects(100*time.Millisecond, time.Second, v1alpha1.SimulatedDriver{}, v1alpha1.SimulatedDriver{ClockDriftPPM: -150_000},
		v1alpha1.SimulatedDriver{ClockDriftPPM: 990}))
	// Until the proof, the guarantee's assumption is broken, so those go unchecked.
	for caught := false; !caught; {
		line, err := c.Read(false)
		c.Must(err)
		if caught = line.Tuple.Notes["s001"].Reason == "ClockDrift"; caught {
			t.Logf("caught at tuple %d", line.Seq)
		}
	}
	c.Until(2, func(*client.Tuple) bool {
		_, report, err := c.State(lab.Loop)
		c.Must(err)
		if len(report.Faults) != 1 || report.Faults[0].Kind != control.ClockDrift {
			t.Fatalf("%+v", report.Faults)
		}
		message := report.Faults[0].Message
		return strings.Contains(message, "% slow") && (strings.Contains(message, " 14.") || strings.Contains(message, " 15"))
	})
}
