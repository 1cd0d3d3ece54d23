package controllers

import (
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/util/workqueue"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/event"

	"github.com/sense-operator/sense/api/v1alpha1"
)

func TestOnlyItsOwnInputsMakeALoopResolveItsMembers(t *testing.T) {
	loop := v1alpha1.SensingLoop{ObjectMeta: metav1.ObjectMeta{Namespace: "lab", Name: "lab", Generation: 1}}
	cache := &countingCache{loops: []v1alpha1.SensingLoop{loop}}
	r, p := &loopReconciler{shared: &shared{client: cache}}, &pass{loopMemory: &loopMemory{}, loop: &loop, now: time.Now()}
	queue := workqueue.NewTypedRateLimitingQueue(controllerOptions().RateLimiter)
	defer queue.ShutDown()

	// The first pass always resolves. An input without a namespace is a Node.
	for i, step := range []struct {
		changedIn string
		lists     int
	}{{"shed", 1}, {"shed", 1}, {"lab", 2}, {"shed", 2}, {"", 3}} {
		changed := &v1alpha1.SensorNode{ObjectMeta: metav1.ObjectMeta{Namespace: step.changedIn}}
		r.onInput(client.Object.GetNamespace).Create(t.Context(), event.CreateEvent{Object: changed}, queue)
		p.now = p.now.Add(time.Second)
		if err := r.resolveMembers(t.Context(), p); err != nil || cache.sensorLists != step.lists {
			t.Errorf("step %d: resolved %d times, want %d: %v", i, cache.sensorLists, step.lists, err)
		}
	}
}
