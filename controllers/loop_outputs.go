package controllers

import (
	"context"
	"errors"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/sense-operator/sense/api/v1alpha1"
	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/internal/resource/translate"
)

var errSecretUnread = errors.New("see the manager's log")

// outputs is the translation of a loop's outputs, with the Secrets behind it.
type outputs struct {
	generation int64
	checkedAt  time.Time
	secrets    map[string]translate.Secret
	config     []control.Output
	delivering damper
}

// resolveOutputs reads the outputs' Secrets after each edit, and every
// secretCheck. An API server that is briefly away changes nothing.
func (r *loopReconciler) resolveOutputs(ctx context.Context, p *pass) {
	o := &p.outputs
	if o.generation == p.loop.Generation && p.now.Sub(o.checkedAt) < secretCheck {
		return
	}
	known := o.secrets
	o.generation, o.checkedAt, o.secrets = p.loop.Generation, p.now, map[string]translate.Secret{}
	o.config = translate.Outputs(p.loop, func(name string) (translate.Secret, error) {
		var stored corev1.Secret
		err := r.live.Get(ctx, client.ObjectKey{Namespace: p.loop.Namespace, Name: name}, &stored)
		secret := translate.Secret{Annotations: stored.Annotations, Data: stored.Data}
		if err != nil && !apierrors.IsNotFound(err) {
			log.FromContext(ctx).Error(err, "Cannot read an output's Secret", "secret", name)
			var remembered bool
			if secret, remembered = known[name]; !remembered {
				return secret, errSecretUnread
			}
		}
		o.secrets[name] = secret
		return secret, nil
	})
}

// describeOutputs keeps the Delivering condition.
func (r *loopReconciler) describeOutputs(p *pass) {
	if len(p.loop.Spec.Outputs) == 0 {
		meta.RemoveStatusCondition(&p.status.Conditions, v1alpha1.ConditionDelivering)
		return
	}
	var observed *metav1.Condition
	if r.podTrouble(p, p.status.LoopNodes[0].Name) != nil {
		observed = condition(v1alpha1.ConditionDelivering, metav1.ConditionUnknown, v1alpha1.ReasonNotMeasured, "the loop is not running")
	} else if report := r.currentReport(p); report != nil {
		observed = delivery(report.OutputFaults)
	}
	p.outputs.delivering.set(&p.status.Conditions, observed, p.loop.Generation, p.now)
}

// delivery returns nil while the only news is that an output is connecting.
func delivery(faults []control.Fault) *metav1.Condition {
	const shownFaults = 3
	if len(faults) == 0 {
		return condition(v1alpha1.ConditionDelivering, metav1.ConditionTrue, v1alpha1.ReasonConnected, "every output is connected")
	}
	faults = slices.DeleteFunc(slices.Clone(faults), func(f control.Fault) bool { return f.Kind == control.OutputStarting })
	if len(faults) == 0 {
		return nil
	}
	var messages []string
	for _, fault := range faults {
		messages = append(messages, fault.Message)
	}
	return condition(v1alpha1.ConditionDelivering, metav1.ConditionFalse, string(faults[0].Kind), some(messages, shownFaults, len(faults), "; "))
}
