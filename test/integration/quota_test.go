package integration

import (
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/sense-operator/sense/api/v1alpha1"
)

// forbidMore sets a quota of nothing, and does the work of the quota controller.
func (s *site) forbidMore(names ...corev1.ResourceName) *corev1.ResourceQuota {
	none := corev1.ResourceList{}
	for _, name := range names {
		none[name] = resource.MustParse("0")
	}
	quota := &corev1.ResourceQuota{ObjectMeta: s.meta("none"), Spec: corev1.ResourceQuotaSpec{Hard: none}}
	s.create(quota)
	quota.Status = corev1.ResourceQuotaStatus{Hard: none, Used: none}
	s.must(api.Status().Update(s.Context(), quota))
	// Admission learns of a quota through a watch.
	s.await("the quota holds", func() bool {
		secret := &corev1.Secret{ObjectMeta: s.meta("probe")}
		return api.Create(s.Context(), secret, client.DryRunAll) != nil
	})
	return quota
}

func TestWhatAQuotaKeepsFromReturningIsShownAsMissing(t *testing.T) {
	t.Parallel()
	s := runningSite(t, "a")
	old := s.streamConfig()
	quota := s.forbidMore(corev1.ResourceSecrets, corev1.ResourceServices)
	require := func(missing func(v1alpha1.SensingLoopStatus) bool) {
		if status := s.loop().Status; !missing(status) {
			t.Errorf("the status names the Secret %q and the Service %q", status.TokenSecret, status.Service)
		}
	}

	s.delete(&corev1.Service{ObjectMeta: s.meta("lab-tuples")})
	s.awaitLoop("Ready", "False", "CreateFailed", `Service "lab-tuples"`, "exceeded quota")
	require(func(status v1alpha1.SensingLoopStatus) bool { return status.Service == "" })

	s.delete(&corev1.Secret{ObjectMeta: s.meta("lab-tuples")})
	s.awaitLoop("Ready", "False", "CreateFailed", `Secret "lab-tuples"`, "exceeded quota")
	require(func(status v1alpha1.SensingLoopStatus) bool { return status.TokenSecret == "" })
	s.await("the old token is refused", func() bool { return refused(t, old) })

	s.delete(quota)
	s.awaitLoop("Ready", "True", "Running")
	s.record().awaitMembers("a")
}

func TestQuotaOnCPULimitsNeedsALimitRange(t *testing.T) {
	t.Parallel()
	s := newSite(t, "a")
	hard := corev1.ResourceList{corev1.ResourceLimitsCPU: resource.MustParse("8")}
	quota := &corev1.ResourceQuota{ObjectMeta: s.meta("cpu"), Spec: corev1.ResourceQuotaSpec{Hard: hard}}
	s.create(quota)
	quota.Status = corev1.ResourceQuotaStatus{Hard: hard, Used: corev1.ResourceList{corev1.ResourceLimitsCPU: resource.Quantity{}}}
	s.must(api.Status().Update(t.Context(), quota))
	s.await("the quota holds", func() bool {
		pod := &corev1.Pod{ObjectMeta: s.meta("probe"), Spec: s.agent("a").Spec}
		pod.Spec.ServiceAccountName, pod.Spec.DeprecatedServiceAccount, pod.Spec.Priority = "default", "", nil
		err := api.Create(t.Context(), pod, client.DryRunAll)
		return err != nil && strings.Contains(err.Error(), "limits.cpu")
	})
	s.addSensor("a", "a", "")
	s.addLoop(easyLoop)
	s.awaitLoop("Ready", "False", "CreateFailed", "Pod", "limits.cpu")

	limit := corev1.ResourceList{corev1.ResourceCPU: resource.MustParse("4")}
	s.create(&corev1.LimitRange{ObjectMeta: s.meta("cpu"), Spec: corev1.LimitRangeSpec{Limits: []corev1.LimitRangeItem{{Type: corev1.LimitTypeContainer, Default: limit}}}})
	s.awaitLoop("Ready", "True", "Running")
	if got := s.firstPod().Spec.Containers[0].Resources.Limits.Cpu(); !got.Equal(*limit.Cpu()) || len(s.events("LoopNodeReplaced")) > 0 {
		t.Errorf("the pod has the CPU limit %s, or was replaced for having it", got)
	}
}
