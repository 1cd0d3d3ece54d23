package topology

import (
	"testing"

	"github.com/sense-operator/sense/internal/protocol/identity"
	"github.com/sense-operator/sense/runtime/internal/loopcore/looptest"
)

func TestStateFollowsAStopFromOneTopologyToTheNext(t *testing.T) {
	before, after := New(looptest.Config("b", "c")), New(looptest.Config("a", "b"))
	old := CarryStops[int](nil, None(), before)
	*old[0], *old[1] = 2, 3
	if got := CarryStops(old, before, after); len(got) != 2 || *got[0] != 0 || got[1] != old[0] {
		t.Errorf("a has %d, and b %d", *got[0], *got[1])
	}
}

func TestOnlyItsOwnAgentSpeaksForAStop(t *testing.T) {
	top := New(looptest.Config("a", "b"))
	for host, want := range map[string]bool{"a": false, "b": true, "c": false} {
		if at, ok := top.Sender(identity.Agent(host), top.Stops[1].ID); ok != want || ok && at != 1 {
			t.Errorf("%s as b: stop %d, %t", host, at, ok)
		}
	}
}
