package controllers

import (
	"math"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// Each fall from good to bad scores 1, and each change of a bad condition's
// cause scores a quarter. The score leaks away. Above freeScore, every further
// point doubles the time for which a bad condition is held.
const (
	freeScore  = 3
	maxScore   = 9
	scoreLeak  = 2 * time.Minute // for each point
	causeScore = 0.25
	baseHold   = 5 * time.Second
)

// damper keeps a condition that flaps from causing a storm of writes and
// Events. Bad news always shows at once. After several falls, good news must
// last for a while before it is believed.
type damper struct {
	generation int64
	score      float64
	scoredAt   time.Time
	// wasGood is what was last observed, whether shown or not, since changedAt.
	wasGood   bool
	changedAt time.Time
	shownAt   time.Time
}

// set puts an observed condition into conditions, or returns how long it is
// held back for. A nil one leaves them as they are.
func (d *damper) set(conditions *[]metav1.Condition, observed *metav1.Condition, generation int64, now time.Time) time.Duration {
	if observed == nil {
		return 0
	}
	if generation != d.generation {
		// The user has acted, and wants to see the result.
		*d = damper{generation: generation}
	}
	d.score = max(0, d.score-float64(now.Sub(d.scoredAt))/float64(scoreLeak))
	d.scoredAt = now
	if good(observed) != d.wasGood {
		if bad(observed) {
			d.score = min(maxScore, d.score+1)
		}
		d.wasGood, d.changedAt = good(observed), now
	}

	shown := meta.FindStatusCondition(*conditions, observed.Type)
	if differs(shown, observed) {
		if wait := d.wait(shown, observed, now); wait > 0 {
			return wait
		}
		if bad(shown) && bad(observed) {
			d.score = min(maxScore, d.score+causeScore)
		}
		d.shownAt = now
	}
	observed.ObservedGeneration, observed.LastTransitionTime = generation, metav1.NewTime(now).Rfc3339Copy()
	meta.SetStatusCondition(conditions, *observed)
	return 0
}

func (d *damper) wait(shown, observed *metav1.Condition, now time.Time) time.Duration {
	if d.score <= freeScore || !bad(shown) {
		return 0
	}
	hold := time.Duration(float64(baseHold) * math.Exp2(d.score-freeScore))
	switch {
	case good(observed):
		return d.changedAt.Add(hold).Sub(now)
	case bad(observed):
		return d.shownAt.Add(hold).Sub(now)
	default:
		return 0
	}
}
