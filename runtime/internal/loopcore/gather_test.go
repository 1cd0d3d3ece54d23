package loopcore

import (
	"testing"
	"time"

	"github.com/sense-operator/sense/runtime/internal/proof"
	"github.com/sense-operator/sense/runtime/internal/wire"
)

// Nothing was promised of the counter of a host that the request did not begin with.
func TestAWaitCountsOnlyIfOneOfTheRequestsStopsMeasuredIt(t *testing.T) {
	const away, waited = 200 * time.Millisecond, 150 * time.Millisecond
	for name, test := range map[string]struct {
		// visits index the stops, and any other number is a stranger.
		visits    []int
		stopsLeft int
		takenOff  bool
	}{
		"the last stop":                 {visits: []int{0, 1}, stopsLeft: 1, takenOff: true},
		"a stop after a stranger":       {visits: []int{0, 9, 2}, takenOff: true},
		"a stranger":                    {visits: []int{0, 9}, stopsLeft: 1},
		"someone with no room to visit": {visits: []int{0, 1}},
	} {
		c := newCanned(1, 3, 1)
		c.ask()
		header := c.requests[0]
		header.Waited, header.StopsLeft = waited, test.stopsLeft
		body := header.Append(nil)
		for _, at := range test.visits {
			visit := wire.Visit{Stop: wire.StopID(at), At: c.now, Ages: proof.NoAges, Mids: proof.NoAges}
			if at < len(c.topology.Stops) {
				visit.Stop = c.topology.Stops[at].ID
			}
			body = visit.Append(body)
		}
		c.now.Raw = c.now.Raw.Add(away)
		c.Receive(c.now, c.topology.Stops[0].Agent, wire.Envelope{Kind: wire.KindReturn, Loop: c.topology.Loop}, body)
		for c.last == nil {
			c.now.Raw = max(c.Deadline(), c.now.Raw)
			c.Tick(c.now)
		}
		if got := c.last.RoundTrip; (got < away) != test.takenOff || got < away-waited {
			t.Errorf("%s waited: the round trip is %s", name, got)
		}
	}
}
