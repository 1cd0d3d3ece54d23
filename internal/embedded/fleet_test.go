package embedded_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/sense-operator/sense/api/v1alpha1"
	"github.com/sense-operator/sense/client"
	"github.com/sense-operator/sense/internal/embedded"
	"github.com/sense-operator/sense/internal/manifest"
)

// patience only bounds a failing test, so it suits a heavily loaded machine.
const patience = time.Minute

// lab is a loop over TrueTime members s0, s1, ..., each on a host of its own.
func lab(members int, linkDelay, limit time.Duration) manifest.Objects {
	objects := manifest.Objects{Loops: []*v1alpha1.SensingLoop{{
		ObjectMeta: metav1.ObjectMeta{Name: "lab"},
		Spec: v1alpha1.SensingLoopSpec{
			MaxCoherenceGuarantee: metav1.Duration{Duration: limit},
			Period:                metav1.Duration{Duration: 50 * time.Millisecond},
			Compensation:          v1alpha1.Compensation{Policy: v1alpha1.CompensationDisabled},
		},
	}}}
	for i := range members {
		objects.Nodes = append(objects.Nodes, &v1alpha1.SensorNode{
			ObjectMeta: metav1.ObjectMeta{Name: fmt.Sprint("s", i)},
			Spec: v1alpha1.SensorNodeSpec{
				NodeName: fmt.Sprint("pi-", i),
				Driver: v1alpha1.Driver{Simulated: &v1alpha1.SimulatedDriver{
					Signal: v1alpha1.SignalTrueTime, LinkDelay: metav1.Duration{Duration: linkDelay},
				}},
			},
		})
	}
	return objects
}

// watched is a fleet whose lines are all checked for soundness and order.
type watched struct {
	*embedded.Fleet
	t     *testing.T
	ctx   context.Context
	lines *embedded.Lines
	seq   uint64

	mu  sync.Mutex
	log strings.Builder
}

func watch(t *testing.T, objects manifest.Objects) *watched {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	w := &watched{t: t, ctx: ctx}
	var err error
	if w.Fleet, err = embedded.Start(ctx, objects, embedded.Options{Logger: slog.New(slog.NewTextHandler(w, nil))}); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(w.Close)
	if w.lines, err = w.Follow("default/lab"); err != nil {
		t.Fatal(err)
	}
	return w
}

func (w *watched) Write(p []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.log.Write(p)
}

func (w *watched) logged() string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.log.String()
}

func (w *watched) must(err error) {
	w.t.Helper()
	if err != nil {
		w.t.Fatal(err)
	}
}

func (w *watched) until(what string, holds func(*client.Tuple) bool) {
	w.t.Helper()
	var last []byte
	for {
		line, err := w.lines.Next(w.ctx)
		if err != nil {
			w.t.Fatalf("waiting for %s: %v\nlast line: %s\n%s", what, err, last, w.logged())
		}
		if w.seq++; line.Seq != w.seq {
			w.t.Fatalf("want seq %d, got %s", w.seq, line.JSON)
		}
		if last = line.JSON; line.Tuple == nil {
			continue
		}
		// A float64 holds today's Unix time to a quarter of a microsecond.
		times := slices.Collect(maps.Values(values(line.Tuple)))
		if cg := line.Tuple.CgSeconds; cg != nil && slices.Max(times)-slices.Min(times) > *cg+1e-6 {
			w.t.Fatalf("unsound: %s", line.JSON)
		}
		if holds(line.Tuple) {
			return
		}
	}
}

func values(tuple *client.Tuple) map[string]float64 {
	present := map[string]float64{}
	for name, channels := range tuple.Values {
		if value := channels["value"]; value != nil {
			present[name] = *value
		}
	}
	return present
}

func (w *watched) untilLive(members int, names ...string) {
	w.t.Helper()
	w.until(fmt.Sprintf("%v of %d members", names, members), func(tuple *client.Tuple) bool {
		return len(tuple.Values) == members && slices.Equal(slices.Sorted(maps.Keys(values(tuple))), names)
	})
}

func (w *watched) untilLogged(part string) {
	w.t.Helper()
	w.until(part+" in the log", func(*client.Tuple) bool { return strings.Contains(w.logged(), part) })
}

func (w *watched) pods() int {
	w.t.Helper()
	config, _, err := w.State("default/lab")
	w.must(err)
	return len(config.LoopNodes)
}

func TestApplyChangesARunningLoop(t *testing.T) {
	w := watch(t, lab(2, 0, time.Minute))
	w.untilLive(2, "s0", "s1")

	grown := lab(3, 0, time.Minute)
	grown.Loops[0].Spec.LoopNodes.Fallbacks = 1
	w.must(w.Apply(grown))
	w.untilLive(3, "s0", "s1", "s2")
	if w.pods() != 2 {
		t.Errorf("got %d pods, want the first and a fallback", w.pods())
	}

	if err := w.Apply(lab(0, 0, time.Minute)); err == nil || len(w.Sensors()) != 3 {
		t.Errorf("a loop without members gave %v and left %d sensors", err, len(w.Sensors()))
	}

	w.must(w.Apply(lab(1, 0, time.Minute)))
	w.untilLive(1, "s0")
	if w.pods() != 1 || len(w.Sensors()) != 1 {
		t.Errorf("%d pods and %d sensors are left", w.pods(), len(w.Sensors()))
	}

	w.must(w.Apply(manifest.Objects{}))
	var err error
	for err == nil {
		_, err = w.lines.Next(w.ctx)
	}
	if !errors.Is(err, io.EOF) {
		t.Errorf("a removed loop ended with %v", err)
	}
}

func TestAgentStopsAndReturns(t *testing.T) {
	w := watch(t, lab(3, 0, time.Minute))
	w.untilLive(3, "s0", "s1", "s2")
	w.must(w.StopAgent("pi-1"))
	w.untilLive(3, "s0", "s2")
	w.untilLogged("reason=MemberUnreachable")
	w.must(w.StartAgent("pi-1"))
	w.untilLive(3, "s0", "s1", "s2")
	w.untilLogged("resolved: ")
}

func TestSplitAddsAPodAndMergeRemovesIt(t *testing.T) {
	withLimit := func(limit time.Duration) manifest.Objects {
		objects := lab(4, 200*time.Millisecond, limit)
		objects.Loops[0].Spec.LoopNodes.MaxSegmentsPerPod = 1
		return objects
	}
	w := watch(t, withLimit(700*time.Millisecond))
	w.until("a split", func(tuple *client.Tuple) bool {
		return tuple.Segments > 1 && tuple.Complete && tuple.WithinLimit && w.pods() == tuple.Segments
	})
	w.untilLogged("reason=Split")
	w.must(w.Apply(withLimit(time.Minute)))
	w.until("a merge", func(tuple *client.Tuple) bool { return tuple.Segments == 1 && tuple.Complete && w.pods() == 1 })
	w.untilLogged("reason=Merge")
}

func TestImpossibleLimitIsLogged(t *testing.T) {
	w := watch(t, lab(1, 20*time.Millisecond, time.Millisecond))
	var message string
	w.until("a verdict", func(*client.Tuple) bool {
		_, report, err := w.State("default/lab")
		if w.must(err); report.Infeasible != nil {
			message = "reason=" + report.Infeasible.Reason
		}
		return message != ""
	})
	w.untilLogged(message)
}
