package controllers

import (
	"reflect"
	"testing"
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
)

func TestOldAssignmentsLingerWithinATermOnly(t *testing.T) {
	stop := func(host string, names ...string) control.Stop {
		s := control.Stop{Place: control.Place{Host: host}}
		for _, name := range names {
			s.Members = append(s.Members, control.Member{Name: name})
		}
		return s
	}
	pods := []control.LoopNode{{Name: "first"}, {Name: "surplus"}}
	before := control.LoopConfig{Term: "1", LoopNodes: pods, Stops: []control.Stop{stop("a", "a1", "a2"), stop("b", "b1")}}
	after := control.LoopConfig{Term: "1", LoopNodes: pods[:1], Stops: []control.Stop{stop("a", "a2", "a3")}}

	var out rollout
	restart := func(config control.LoopConfig) {
		if err := out.restart(config, time.Now()); err != nil {
			t.Fatal(err)
		}
	}
	restart(before)
	restart(after)
	a := out.posted["a"][0]
	if !reflect.DeepEqual(a.Members, stop("a", "a1", "a2", "a3").Members) || !reflect.DeepEqual(a.LoopNodes, pods) || a.Successor != nil || len(out.posted["b"]) != 1 {
		t.Errorf("during the change, agents get %+v", out.posted)
	}
	if !reflect.DeepEqual(out.assignments, after.Assignments()) {
		t.Errorf("after the change, agents get %+v", out.assignments)
	}

	after.Term = "2"
	if restart(after); !reflect.DeepEqual(out.posted, after.Assignments()) {
		t.Errorf("under a new first pod, agents get %+v", out.posted)
	}
}
