package controllers

import (
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/sense-operator/sense/internal/protocol/push"
)

func TestPatienceWithASilentPod(t *testing.T) {
	const up, down, never = push.Reachable, push.Unreachable, time.Hour
	type agents = map[string]push.Contact
	taken := func(state corev1.ContainerState) corev1.PodStatus {
		return corev1.PodStatus{StartTime: &metav1.Time{}, ContainerStatuses: []corev1.ContainerStatus{{State: state}}}
	}
	running := taken(corev1.ContainerState{Running: &corev1.ContainerStateRunning{}})
	pulling := taken(corev1.ContainerState{Waiting: &corev1.ContainerStateWaiting{Reason: "ImagePullBackOff"}})

	for name, test := range map[string]struct {
		status  corev1.PodStatus
		agents  agents
		strikes int
		want    time.Duration
	}{
		"frozen pod":                  {running, agents{"manager": up, "pod": up, "other": down}, 0, 15 * time.Second},
		"host cut off":                {running, agents{"manager": up, "pod": down, "other": up}, 0, 15 * time.Second},
		"host cut off, of two":        {running, agents{"manager": up, "pod": down}, 0, 15 * time.Second},
		"manager cut off":             {running, agents{"manager": up, "pod": down, "other": down}, 0, never},
		"scheduled to a dead host":    {corev1.PodStatus{}, agents{"pod": down, "other": up}, 0, 15 * time.Second},
		"host died during the pull":   {pulling, agents{"pod": down, "other": up}, 0, 15 * time.Second},
		"image cannot start":          {pulling, agents{"pod": up}, 0, 5 * time.Minute},
		"image cannot start anywhere": {pulling, agents{"pod": up}, 3, 40 * time.Minute},
		"third loss in a row":         {running, agents{"pod": up}, 2, time.Minute},
	} {
		start, history := time.Now(), podHistory{strikes: test.strikes}
		history.record("").scheduledAt = start
		pod := &corev1.Pod{Spec: corev1.PodSpec{NodeName: "pod"}, Status: test.status}
		var waited time.Duration
		for waited < never && !history.outOfPatience(pod, start, test.agents, "manager", start.Add(waited)) {
			waited += time.Second
		}
		if waited != test.want {
			t.Errorf("%s: replaced after %s, want %s", name, waited, test.want)
		}
		if test.want == never && history.outOfPatience(pod, start, agents{"other": up}, "manager", start.Add(never)) {
			t.Errorf("%s: replaced the moment that the manager is back", name)
		}
	}
}
