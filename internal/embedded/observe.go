package embedded

import (
	"log/slog"
	"slices"
	"time"

	"github.com/sense-operator/sense/internal/control"
)

// logged is the trouble that the user has been told of, so each is told once.
type logged struct {
	infeasible string
	faults     map[fault]bool
}

type fault struct {
	kind    control.FaultKind
	message string
}

// observe takes in the first pod's report, and says whether the loop's parts
// must be configured anew.
func (l *loop) observe(log *slog.Logger) (changed bool) {
	if len(l.drivers) == 0 {
		return true
	}
	report := l.drivers[0].node.Report()
	log = log.With("loop", l.want.config.Loop)
	l.logged.update(log, report)

	if d := report.Decision; d != nil && report.PlanGeneration == l.plan.Generation && report.Generation == l.generation {
		l.plan = control.Plan{Generation: l.plan.Generation + 1, Cuts: d.Cuts}
		l.surplusUntil = time.Time{}
		log.Info(d.Message, "reason", string(d.Kind))
		return true
	}
	return !l.surplusUntil.IsZero() && time.Now().After(l.surplusUntil)
}

func (told *logged) update(log *slog.Logger, report control.LoopReport) {
	switch infeasible := report.Infeasible; {
	case infeasible != nil && infeasible.Reason != told.infeasible:
		told.infeasible = infeasible.Reason
		log.Warn(infeasible.Message, "reason", infeasible.Reason)
	case infeasible == nil && told.infeasible != "" && report.Window != nil:
		told.infeasible = ""
		log.Info("the limits can be met again")
	}

	faults := make(map[fault]bool, len(report.Faults))
	for _, f := range slices.Concat(report.Faults, report.OutputFaults) {
		if f.Kind == control.OutputStarting {
			continue
		}
		key := fault{f.Kind, f.Message}
		if faults[key] = true; !told.faults[key] {
			log.Warn(f.Message, "reason", string(f.Kind))
		}
	}
	for f := range told.faults {
		if !faults[f] {
			log.Info("resolved: "+f.message, "reason", string(f.kind))
		}
	}
	told.faults = faults
}
