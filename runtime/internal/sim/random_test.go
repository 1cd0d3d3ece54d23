package sim

import (
	"errors"
	"flag"
	"fmt"
	"reflect"
	"runtime"
	"runtime/debug"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sense-operator/sense/internal/testkit/oracle"
)

const defaultLines, defaultRuns = 30_000, 300

var (
	healthyLines = flag.Int("sim.tuples", defaultLines, "lines of healthy random fleets, in all")
	stormyRuns   = flag.Int("sim.runs", defaultRuns, "runs of random fleets with faults, in all")
	firstSeed    = flag.Uint64("sim.seed", 1, "the first seed of the random tests; with a size of 1, the only one")
)

func TestRandomHealthyFleets(t *testing.T) {
	t.Parallel()
	runs := 0
	for lines := 0; lines < scaled(*healthyLines); runs++ {
		lines += drawFleet(*firstSeed + uint64(runs)).tempo.lines
	}
	runTrials(t, runs, (*trial).runHealthy).report(t, scaled(*healthyLines) >= defaultLines)
}

func TestRandomFaults(t *testing.T) {
	t.Parallel()
	runs := scaled(*stormyRuns)
	runTrials(t, runs, (*trial).runStorm).report(t, runs >= defaultRuns)
}

// runTrials shares the seeds among the processors, and gives up after a screenful of failures.
func runTrials(t *testing.T, runs int, run func(*trial) error) census {
	t.Helper()
	var (
		taken, failed atomic.Int64
		workers       sync.WaitGroup
	)
	counts := make([]census, runtime.GOMAXPROCS(0))
	for i := range counts {
		counts[i] = census{}
		workers.Go(func() {
			for n := taken.Add(1); n <= int64(runs) && failed.Load() < 20; n = taken.Add(1) {
				trial := newTrial(*firstSeed + uint64(n-1))
				if err := catching(trial, run); err != nil {
					t.Errorf("seed %d, at %s: %v", trial.fleet.Seed, trial.sim.Now(), err)
					failed.Add(1)
				}
				counts[i].add(trial.census)
			}
		})
	}
	workers.Wait()
	for _, other := range counts[1:] {
		counts[0].add(other)
	}
	return counts[0]
}

// catching turns a panic into an error, so that its seed is told.
func catching(t *trial, run func(*trial) error) (err error) {
	defer func() {
		if panicked := recover(); panicked != nil {
			err = fmt.Errorf("%v\n%s", panicked, debug.Stack())
		}
	}()
	return run(t)
}

// The tests above would be worth nothing if a simulation could not fail them.
func TestABrokenAssumptionShowsAsUnsound(t *testing.T) {
	c := start(t, lanFleet(3))
	c.run(20)
	c.hosts[1].lie = time.Second
	for range 20 {
		tuple := c.Next()
		_, err := c.judge.check(tuple)
		if violation, ok := errors.AsType[*oracle.Violation](err); ok && violation.Rule == oracle.Spread && tuple.Unsound {
			return
		}
	}
	t.Fatal("a driver that hides a second of staleness went unnoticed")
}

func TestAFaultThatTheWatchIsNotToldOfFailsATrial(t *testing.T) {
	for want, fault := range map[string]func(*Sim){
		"no fault touched":  func(s *Sim) { s.Crash(0) },
		"has given no line": func(s *Sim) { s.Freeze(FirstPod, 1000*time.Hour) },
	} {
		trial := newTrial(1)
		trial.sim.AtNextRequest(func() { fault(trial.sim) })
		var err error
		for by := 2 * trial.watches[0].patience(); err == nil && trial.sim.Now() < by; {
			_, err = trial.next()
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestOneSeedGivesOneTrace(t *testing.T) {
	trace := func(seed uint64) Trace {
		trial := newTrial(seed)
		trial.beginStorm()
		return trial.sim.Run(trial.fleet.tempo.lines)
	}
	for seed := range uint64(scaled(10)) {
		if !reflect.DeepEqual(trace(seed), trace(seed)) {
			t.Errorf("seed %d gave two traces", seed)
		}
	}
	if reflect.DeepEqual(trace(1), trace(2)) {
		t.Error("two seeds gave one trace")
	}
}
