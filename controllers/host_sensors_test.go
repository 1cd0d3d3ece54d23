package controllers

import (
	"fmt"
	"strings"
	"testing"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/sense-operator/sense/api/v1alpha1"
)

func TestTableThatDoesNotFitIsReadAgainOnlyWhenItDoes(t *testing.T) {
	// Each row takes 24 bytes of JSON, so 17 of these sensors fit, and not 18.
	const sensors, rows = 18, 40_000
	cache := &countingCache{table: "v\n" + strings.Repeat("1e20\n", rows)}
	for i := range sensors {
		name := fmt.Sprintf("s%02d", i)
		replay := &v1alpha1.ReplayDriver{ConfigMapKeyRef: v1alpha1.ConfigMapKeyRef{Name: name, Key: "table"}, Columns: []string{"v"}}
		cache.sensors = append(cache.sensors, v1alpha1.SensorNode{
			ObjectMeta: metav1.ObjectMeta{Name: name, Generation: 1}, Spec: v1alpha1.SensorNodeSpec{Driver: v1alpha1.Driver{Replay: replay}},
		})
	}
	r := &hostReconciler{shared: &shared{client: cache, live: cache, board: newBoard()}}
	admit := func(wantReads int, wantReason string) {
		t.Helper()
		admitted, verdicts, err := r.admitSensors(t.Context(), "pi", host{})
		if err != nil {
			t.Fatal(err)
		}
		r.board.postHost("pi", hostPost{verdicts: verdicts}, 0)
		var reason string
		if problem := verdicts[client.ObjectKey{Name: "s17"}].problem; problem != nil {
			reason = problem.Reason
		}
		if len(admitted) != sensors-1 || cache.tableReads != wantReads || reason != wantReason {
			t.Fatalf("%d are admitted after %d reads, and the newest has the reason %q", len(admitted), cache.tableReads, reason)
		}
	}
	admit(sensors, "TablesTooLarge")
	admit(sensors, "TablesTooLarge")
	cache.sensors = cache.sensors[1:]
	admit(sensors+1, "")
}
