// Package lab runs a loop of TrueTime members over real sockets for a test, and has the
// oracle judge every line of it.
package lab

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"strings"
	"sync"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/sense-operator/sense/api/v1alpha1"
	"github.com/sense-operator/sense/client"
	"github.com/sense-operator/sense/internal/command/standalone"
	"github.com/sense-operator/sense/internal/resource/manifest"
	"github.com/sense-operator/sense/internal/testkit/oracle"
)

// Loop is the name of the loop.
const Loop = "default/lab"

// patience only bounds a failing test, so it suits a heavily loaded machine.
const patience = 5 * time.Minute

// Host returns the name of the i'th member's host.
func Host(i int) string { return fmt.Sprintf("pi-%03d", i) }

// Objects returns the loop, with no substitutes, over members s000, s001 and so on, each on
// a host of its own.
func Objects(period, limit time.Duration, members ...v1alpha1.SimulatedDriver) manifest.Objects {
	objects := manifest.Objects{Loops: []*v1alpha1.SensingLoop{{
		ObjectMeta: metav1.ObjectMeta{Name: "lab"},
		Spec: v1alpha1.SensingLoopSpec{
			MaxCoherenceGuarantee: metav1.Duration{Duration: limit}, Period: metav1.Duration{Duration: period},
			Compensation: v1alpha1.Compensation{Policy: v1alpha1.CompensationDisabled},
		},
	}}}
	for i, driver := range members {
		driver.Signal = v1alpha1.SignalTrueTime
		objects.Nodes = append(objects.Nodes, &v1alpha1.SensorNode{
			ObjectMeta: metav1.ObjectMeta{Name: fmt.Sprintf("s%03d", i)},
			Spec:       v1alpha1.SensorNodeSpec{NodeName: Host(i), Driver: v1alpha1.Driver{Simulated: &driver}},
		})
	}
	return objects
}

// Lab is the running loop. Its methods are for the test's own goroutine.
type Lab struct {
	*standalone.Fleet
	// Context ends when the test has run for too long.
	Context context.Context
	// Seq is that of the last line read.
	Seq uint64

	t     *testing.T
	lines *standalone.Lines
	judge oracle.Judge
	log   log
}

// Start runs objects until the test ends.
func Start(t *testing.T, objects manifest.Objects) *Lab {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	// A float64 holds today's Unix time to a quarter of a microsecond.
	l := &Lab{t: t, Context: ctx, judge: oracle.Judge{MeasuredAt: trueTime, Resolution: 250 * time.Nanosecond}}
	var err error
	l.Fleet, err = standalone.Start(ctx, objects, standalone.Options{Logger: slog.New(slog.NewTextHandler(&l.log, nil))})
	l.Must(err)
	t.Cleanup(l.Close)
	l.lines, err = l.Follow(Loop)
	l.Must(err)
	return l
}

func trueTime(m *oracle.Member) (time.Time, bool) {
	seconds, ok := m.Number("value")
	whole, part := math.Modf(seconds)
	return time.Unix(int64(whole), int64(part*1e9)), ok
}

// Must ends the test if there is an error.
func (l *Lab) Must(err error) {
	l.t.Helper()
	if err != nil {
		l.t.Fatalf("%v\nThe log:\n%s", err, l.Logged())
	}
}

// Read returns the next line, or why there is none. The line is judged, but for its
// spread if a test has broken an assumption of the guarantee.
func (l *Lab) Read(assumptionsHold bool) (client.Line, error) {
	l.t.Helper()
	line, err := l.lines.Next(l.Context)
	if err != nil {
		return line, err
	}
	if l.judge.MeasuredAt = trueTime; !assumptionsHold {
		l.judge.MeasuredAt = nil
	}
	parsed, err := oracle.Parse(line.JSON)
	if err == nil {
		err = l.judge.Check(parsed, oracle.Request{})
	}
	if err != nil {
		l.t.Fatalf("%v: %s", err, line.JSON)
	}
	l.Seq = line.Seq
	return line, nil
}

// Take returns the next lines, each of which must be a tuple with that many live values
// and, if there are any, a bound.
func (l *Lab) Take(count, live int) (tuples []*client.Tuple) {
	l.t.Helper()
	for range count {
		line, err := l.Read(true)
		l.Must(err)
		if got := line.Tuple; got == nil || len(got.Values)-len(got.Notes) < live || live > 0 && got.CgSeconds == nil {
			l.t.Fatalf("want a tuple with %d live values and a bound: %s", live, line.JSON)
		}
		tuples = append(tuples, line.Tuple)
	}
	return tuples
}

// Until takes tuples with that many live values until holds says so.
func (l *Lab) Until(live int, holds func(*client.Tuple) bool) {
	l.t.Helper()
	for !holds(l.Take(1, live)[0]) {
		l.Must(l.Context.Err())
	}
}

// Logged returns the log so far.
func (l *Lab) Logged() string {
	l.log.mu.Lock()
	defer l.log.mu.Unlock()
	return l.log.text.String()
}

type log struct {
	mu   sync.Mutex
	text strings.Builder
}

func (l *log) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}
