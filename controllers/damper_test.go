package controllers

import (
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/sense-operator/sense/api/v1alpha1"
)

// damped feeds a damper one observation a second.
type damped struct {
	damper
	conditions []metav1.Condition
	now        time.Time
	changes    int
}

func (d *damped) observe(reason string, seconds int) {
	for range seconds {
		observed := notReady(reason, "")
		if reason == "Up" {
			observed = condition(v1alpha1.ConditionReady, metav1.ConditionTrue, reason, "")
		}
		before := d.shown()
		d.now = d.now.Add(time.Second)
		d.set(&d.conditions, observed, 1, d.now)
		if d.shown() != before {
			d.changes++
		}
	}
}

func (d *damped) shown() string {
	if len(d.conditions) == 0 {
		return ""
	}
	return d.conditions[0].Reason
}

func TestAFewOutagesShowAtOnce(t *testing.T) {
	d := &damped{now: time.Now()}
	for _, reason := range []string{"Starting", "Up", "Down", "Up", "Down", "Up", "Down", "Up"} {
		if d.observe(reason, 1); d.shown() != reason {
			t.Fatalf("after %d changes, %s is held back", d.changes, reason)
		}
	}
}

func TestFlappingMakesNoStormAndEndsWell(t *testing.T) {
	for _, cycle := range [][]string{{"Up", "Down"}, {"Down", "Lost"}, {"Up", "Down", "Lost"}} {
		d := &damped{now: time.Now()}
		for range 3600 / 10 / len(cycle) {
			for _, reason := range cycle {
				if d.observe(reason, 10); reason != "Up" && d.shown() == "Up" {
					t.Fatalf("%v: bad news was held back", cycle)
				}
			}
		}
		if d.changes > 150 || cycle[0] == "Up" && d.changes > 40 {
			t.Errorf("%v: %d of 360 changes in an hour were shown", cycle, d.changes)
		}
		if d.observe("Up", 180); d.shown() != "Up" {
			t.Errorf("%v: three steady minutes are not believed", cycle)
		}
	}
}
