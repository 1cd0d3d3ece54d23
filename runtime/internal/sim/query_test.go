package sim

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
)

// gatedFleet emits a tuple while the signal of one host, which the test sets, is positive.
func gatedFleet(hosts, gate int) (config Config, signal *float64) {
	config, signal = lanFleet(hosts), new(1.0)
	config.Hosts[gate].Signal = func(time.Duration) float64 { return *signal }
	config.Loop.Query.Where = []control.Comparison{{Member: MemberName(gate, 0), Channel: "signal", Operator: control.GreaterThan}}
	return config, signal
}

// wantFiltered lets a change settle, and then requires Filtered lines.
func (c *checked) wantFiltered(host int, reason string) {
	c.t.Helper()
	c.during(20*time.Second, nil)
	want := `"member":"` + MemberName(host, 0) + `","reason":"` + reason + `"}`
	c.during(5*time.Second, func(tuple Tuple) {
		if line := string(tuple.AppendJSON(nil)); tuple.Kind != "Filtered" || !strings.HasSuffix(line, want) {
			c.t.Fatalf("got %.500s, want a Filtered line that ends in %s", line, want)
		}
	})
}

// cost returns the messages and reads of one request, over the next hundred.
func (c *checked) cost() (messages, reads float64) {
	const requests = 100
	sent, read := c.Messages(), c.Reads()
	for range requests {
		c.next()
	}
	return float64(c.Messages()-sent) / requests, float64(c.Reads()-read) / requests
}

func TestAFailedSelectionSavesTheRemainingHops(t *testing.T) {
	const hosts = 20
	for _, gate := range []int{0, 9, hosts - 1} {
		config, signal := gatedFleet(hosts, gate)
		c := start(t, config)
		c.wantLive(10*time.Second, hosts)
		wholeMessages, wholeReads := c.cost()
		*signal = -1
		c.wantFiltered(gate, "ComparisonFailed")
		messages, reads := c.cost()
		t.Logf("at member %d of %d: %.1f messages and %.1f reads, against %.1f and %.1f", gate+1, hosts, messages, reads, wholeMessages, wholeReads)
		// Each hop is a frame and its acknowledgement.
		if math.Abs(wholeMessages-2*(hosts+1)) > 0.5 || math.Abs(messages-float64(2*(gate+2))) > 0.5 || reads > float64(gate+1)*1.1 {
			t.Errorf("a failure at member %d does not cost just the hops to it and back", gate+1)
		}
		if report := c.Report(); len(report.Faults) > 0 || report.Window.Tuples > 0 || report.Window.Requests == 0 {
			t.Errorf("filtering is no fault: %+v", report)
		}
	}
}

func TestTheFirstTupleAfterLongFilteringIsFresh(t *testing.T) {
	for _, strategy := range []control.Strategy{control.Scheduled, control.Periodic, control.AdHoc} {
		for _, base := range some(control.HopLatency, control.Probe) {
			config, signal := gatedFleet(8, 0)
			config.Loop.Sampling.Strategy, config.Loop.Sampling.TimeBase = strategy, base
			c := start(t, config)
			for _, quiet := range []time.Duration{time.Second, 2 * time.Second, 10 * time.Second, 61 * time.Second, 5 * time.Minute} {
				*signal = -1
				c.during(quiet, nil)
				*signal = 1
				tuples := 0
				c.during(3*time.Second, func(tuple Tuple) {
					if tuple.Kind == "Filtered" && tuples == 0 {
						return
					}
					if tuples++; tuple.Live != 8 || !tuple.WithinLimit {
						t.Fatalf("%s, %s, after %s: %s", strategy, base, quiet, tuple.AppendJSON(nil))
					}
				})
				if tuples == 0 {
					t.Fatalf("%s, %s: no tuple after %s", strategy, base, quiet)
				}
			}
		}
	}
}

func TestAComparisonNeverHoldsForASubstitute(t *testing.T) {
	config, _ := gatedFleet(6, 2)
	config.Loop.Compensation = control.Compensation{MaxAge: time.Hour}
	config.Hosts[2].Alternatives, config.Hosts[3].Signal = []int{3}, func(time.Duration) float64 { return 1 }
	c := start(t, config)
	c.wantLive(5*time.Second, 6)

	c.Crash(2)
	c.wantFiltered(2, "ValueMissing")
	if faults := c.Report().Faults; len(faults) != 1 || faults[0].Kind != control.MemberUnreachable {
		t.Errorf("a dead host: %+v", faults)
	}
	c.Restart(2)
	c.BreakSensors(2, true)
	c.wantFiltered(2, "ValueMissing")
	if faults := c.Report().Faults; len(faults) != 1 || faults[0].Kind != control.ValueMissing {
		t.Errorf("a broken sensor: %+v", faults)
	}
	c.BreakSensors(2, false)
	c.during(10*time.Second, nil)
	c.wantLive(5*time.Second, 6)
}

func TestSelectionUnderNestedPods(t *testing.T) {
	const hosts = 12
	// The first pod drives hosts 0 to 5, and a nested one the rest.
	for _, gate := range []int{1, 6, 10} {
		config, signal := gatedFleet(hosts, gate)
		// No plan meets this limit, so none is merged.
		config.Network, config.Loop.Sampling.Limit = LTE, 100*time.Millisecond
		config.Loop.MaxSegments, config.Loop.MaxSegmentsPerPod = 4, 2
		config.Loop.Plan.Cuts = []string{"/" + HostName(3), "/" + HostName(6), "/" + HostName(9)}
		c := start(t, config)
		c.wantLive(2*time.Second, hosts)
		for range 2 {
			*signal = -1
			c.wantFiltered(gate, "ComparisonFailed")
			*signal = 1
			c.during(time.Second, nil)
			c.wantLive(time.Second, hosts)
		}
		if report := c.Report(); len(report.Faults) > 0 || len(report.RoundTrips) != 4 || c.Counters().Retries > 0 {
			t.Errorf("gate %d: %d retries, and %+v", gate, c.Counters().Retries, report)
		}
	}
}

func TestAChannelThatNoMemberHasIsAFault(t *testing.T) {
	member := MemberName(1, 0)
	for field, misspell := range map[string]func(*control.LoopConfig){
		"spec.query.channels": func(c *control.LoopConfig) { c.Query.Channels = []string{"value", "signal", "singal"} },
		"spec.query.where": func(c *control.LoopConfig) {
			c.Query.Where = []control.Comparison{{Member: member, Channel: "singal", Operator: control.NotEqual}}
		},
		"spec.adaptive.channel": func(c *control.LoopConfig) {
			c.Adaptive = control.Adaptive{Member: member, Channel: "singal", MinPeriod: 50 * time.Millisecond}
		},
	} {
		config, _ := gatedFleet(3, 1)
		config.Loop.Query.Channels = []string{"value", "signal"}
		c := start(t, config)
		c.Edit(misspell)
		c.during(5*time.Second, nil)
		faults := c.faults(control.ChannelMissing)
		if len(faults) != 1 || !strings.HasPrefix(faults[0].Message, field) || !strings.Contains(faults[0].Message, `"singal"`) {
			t.Errorf("%s: %+v", field, faults)
		}
		c.Edit(func(c *control.LoopConfig) { c.Query, c.Adaptive = config.Loop.Query, control.Adaptive{} })
		c.during(5*time.Second, nil)
		if faults := c.Report().Faults; len(faults) > 0 {
			t.Errorf("%s, once corrected: %+v", field, faults)
		}
	}
}
