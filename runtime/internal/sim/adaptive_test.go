package sim

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
)

func (c *Config) follow(host int, rule control.Rule, tolerance float64, least, greatest time.Duration, signal func(time.Duration) float64) {
	c.Hosts[host].Signal, c.Loop.Sampling.Period = signal, greatest
	c.Loop.Adaptive = control.Adaptive{Member: MemberName(host, 0), Channel: "signal", Rule: rule, Tolerance: tolerance, MinPeriod: least}
}

// period returns the time between the next two requests.
func (c *checked) period() time.Duration {
	first := c.next()
	return c.next().T.Sub(first.T)
}

func TestScheduledReadsKeepUpWithAMovingPeriod(t *testing.T) {
	const hosts = 20 // The round trip is 0.8 s.
	for name, periods := range map[string][2]time.Duration{
		"below the round trip":  {50 * time.Millisecond, 400 * time.Millisecond},
		"across the round trip": {100 * time.Millisecond, 5 * time.Second},
		"above the round trip":  {2 * time.Second, 15 * time.Second},
	} {
		for _, base := range some(control.HopLatency, control.SensorClock, control.Probe) {
			least, greatest := periods[0], periods[1]
			config := PaperFleet(1, hosts, 1400*time.Millisecond)
			config.Loop.Sampling.TimeBase, config.Loop.MaxSegments = base, 1
			config.SkewClocks(0, PiCrystal)
			// It is calm for two thirds of each cycle.
			cycle := 20 * greatest
			config.follow(hosts/2, control.LastValue, 1, least, greatest, func(at time.Duration) float64 { return float64(max(at%cycle, cycle*2/3)) })
			c := start(t, config)
			c.during(2*cycle, nil)

			reads, last := c.Reads(), c.next()
			tuples, over, changes, gaps := 0, 0, 0, map[time.Duration]int{}
			var lastGap time.Duration
			c.during(10*cycle, func(tuple Tuple) {
				gap := tuple.T.Sub(last.T)
				if gap < least || gap > greatest || tuple.Live != hosts {
					t.Fatalf("%s, %s: %s after the last: %s", name, base, gap, tuple.AppendJSON(nil))
				}
				if tuples++; !tuple.WithinLimit {
					over++
				}
				if gaps[gap]++; gap != lastGap {
					changes++
				}
				last, lastGap = tuple, gap
			})
			perValue := float64(c.Reads()-reads) / float64(tuples*hosts)
			t.Logf("%s, %s: %d tuples, %d changes, %.3f reads a value, %d over the limit", name, base, tuples, changes, perValue, over)
			if perValue > 1.02 || over > tuples/100 || gaps[least] < 10 || gaps[greatest] < 10 || changes < 20 {
				t.Errorf("%s, %s: with the periods %v", name, base, gaps)
			}
		}
	}
}

func TestOnlyLiveValuesMoveThePeriod(t *testing.T) {
	const least, greatest = 100 * time.Millisecond, 2 * time.Second
	for name, fail := range map[string]func(*Sim){
		"a dead host":     func(s *Sim) { s.Crash(1) },
		"a broken sensor": func(s *Sim) { s.BreakSensors(1, true) },
	} {
		config := lanFleet(3)
		config.Loop.Compensation = control.Compensation{MaxAge: time.Hour}
		config.follow(1, control.LastValue, 1, least, greatest, func(at time.Duration) float64 { return float64(at) })
		c := start(t, config)
		c.during(5*time.Second, nil)
		fail(c.Sim)
		c.during(time.Minute, nil)
		if got := c.period(); got != least || c.next().Substitutes != 1 {
			t.Errorf("%s: the period is %s, though only a cached value looks calm", name, got)
		}
	}
}

func TestAnEditDoesNotWaitOutALongPeriod(t *testing.T) {
	config := lanFleet(2)
	config.follow(0, control.LastValue, 1, time.Second, time.Hour, func(time.Duration) float64 { return 7 })
	c := start(t, config)
	c.during(5*time.Hour, nil)
	if got := c.period(); got != time.Hour {
		t.Fatalf("the period of a calm signal is %s", got)
	}
	c.Edit(func(c *control.LoopConfig) { c.Adaptive, c.Sampling.Period = control.Adaptive{}, time.Second })
	if edited := c.Now(); c.next().Ended-edited > 5*time.Second || c.period().Round(time.Millisecond) != time.Second {
		t.Errorf("the fixed period had not begun %s after the edit", c.Now()-edited)
	}
}

type moteRow struct {
	numbers map[string]float64
	event   bool
}

const moteInterval = 5 * time.Second

func readMote(t *testing.T, file string) (rows []moteRow) {
	t.Helper()
	folder := os.Getenv("SENSE_TRACES")
	if folder == "" {
		t.Skip("needs the mote traces: set SENSE_TRACES to their folder")
	}
	data, err := os.ReadFile(filepath.Join(folder, file))
	if err != nil {
		t.Fatal(err)
	}
	for _, line := range strings.Split(strings.TrimSpace(string(data)), "\n")[1:] {
		var reading, mote, humidity, temperature, label float64
		if _, err := fmt.Sscan(line, &reading, &mote, &humidity, &temperature, &label); err != nil {
			t.Fatalf("%s: %q: %v", file, line, err)
		}
		rows = append(rows, moteRow{map[string]float64{"Humidity": humidity, "Temperature": temperature}, label != 0})
	}
	return rows
}

// The traces are from Suthaharan et al., ISSNIP 2010, who also labelled them.
func TestAdaptiveRulesOnTheMoteTraces(t *testing.T) {
	for _, file := range []string{"multihop_indoor_moteid3_data.txt", "multihop_outdoor_moteid1_data.txt"} {
		rows := readMote(t, file)
		for _, follow := range []control.Adaptive{
			{Channel: "Temperature", Tolerance: 0.1, Rule: control.LastValue}, {Channel: "Temperature", Tolerance: 0.1, Rule: control.LinearTrend},
			{Channel: "Humidity", Tolerance: 0.5, Rule: control.LastValue}, {Channel: "Humidity", Tolerance: 0.5, Rule: control.LinearTrend},
		} {
			reads, sampled := sampleMote(t, rows, follow)
			var held, sum, worst float64
			events, seen, eventRows, eventReads, delay, began := 0, 0, 0, 0, 0, -1
			for i, row := range rows {
				value := row.numbers[follow.Channel]
				if sampled[i] || i == 0 {
					held = value
				}
				sum, worst = sum+math.Abs(value-held), max(worst, math.Abs(value-held))
				if !row.event {
					continue
				}
				if eventRows++; i == 0 || !rows[i-1].event {
					events, began = events+1, i
				}
				if sampled[i] {
					if eventReads++; began >= 0 {
						seen, delay, began = seen+1, max(delay, i-began), -1
					}
				}
			}
			t.Logf("%s, %s, %s: %d reads for %d rows (%.0f%% saved); error %.3f mean, %.2f greatest; %d of %d event rows read, the first after %s",
				file, follow.Channel, follow.Rule, reads, len(rows), 100-100*float64(reads)/float64(len(rows)),
				sum/float64(len(rows)), worst, eventReads, eventRows, time.Duration(delay)*moteInterval)
			if reads > len(rows)/2 || events == 0 || seen < events {
				t.Errorf("want at most half the reads, and one in each of %d events; %d had one", events, seen)
			}
		}
	}
}

// sampleMote runs a loop over the trace, and returns the rows that reached a tuple.
func sampleMote(t *testing.T, rows []moteRow, follow control.Adaptive) (reads int, sampled map[int]bool) {
	t.Helper()
	// Requests fall in the middle of rows, where jitter cannot move them to another.
	rowAt := func(at time.Duration) int { return min(int((at+moteInterval/2)/moteInterval), len(rows)-1) }
	config := lanFleet(1)
	config.Network = WiFi
	config.follow(0, follow.Rule, follow.Tolerance, moteInterval, 10*moteInterval, func(at time.Duration) float64 {
		return rows[rowAt(at)].numbers[follow.Channel]
	})
	c, sampled := start(t, config), map[int]bool{}
	c.during(time.Duration(len(rows))*moteInterval, func(tuple Tuple) {
		for m := range tuple.Members {
			sampled[rowAt(trueTime(m.Channels.Find("value")))] = true
		}
	})
	return c.Reads(), sampled
}
