package controllers

import (
	"context"
	"slices"

	"sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/sense-operator/sense/api/v1alpha1"
	"github.com/sense-operator/sense/internal/protocol/control"
)

// planned returns the translation under the plan of this pass's status.
func (p *pass) planned() control.LoopConfig {
	config := p.members.config
	config.Plan = control.Plan{Generation: p.status.Plan.Generation, Cuts: p.status.Plan.Cuts}
	return config
}

// maxCutBytes is the longest cut that the status holds.
const maxCutBytes = 640

// adoptDecision puts the first pod's split or merge into the status, if it was
// made about the spec and the plan that hold now.
func (r *loopReconciler) adoptDecision(ctx context.Context, p *pass) {
	report := r.currentReport(p)
	if report == nil || report.Decision == nil || report.PlanGeneration != p.status.Plan.Generation || p.loop.Spec.Suspend {
		return
	}
	decision := report.Decision
	if decision.Kind != control.Split && decision.Kind != control.Merge ||
		len(decision.Cuts) >= control.MaxSegments || !slices.IsSorted(decision.Cuts) ||
		slices.ContainsFunc(decision.Cuts, func(cut string) bool { return len(cut) > maxCutBytes }) {
		log.FromContext(ctx).Info("Ignoring a malformed decision", "kind", clip(string(decision.Kind), 64), "cuts", len(decision.Cuts))
		return
	}
	p.status.Plan = v1alpha1.Plan{Generation: p.status.Plan.Generation + 1, Cuts: slices.Clone(decision.Cuts)}
	p.decision = decision
}

// currentReport returns the first pod's report if it is about the current spec.
func (r *loopReconciler) currentReport(p *pass) *control.LoopReport {
	if len(p.status.LoopNodes) == 0 {
		return nil
	}
	report := r.stateOf(p.owned[p.status.LoopNodes[0].Name]).Report
	if report == nil || report.Generation != p.loop.Generation {
		return nil
	}
	return report
}
