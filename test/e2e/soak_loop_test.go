//go:build e2e

package e2e

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/sense-operator/sense/client"
)

// soakLoop is a loop whose lines are checked and counted, but not kept.
type soakLoop struct {
	*fixture
	name     string
	firstPod string
	// reads is that field of each member, in YAML.
	reads string

	mu sync.Mutex
	// excused has the hosts and members that need not be live just now.
	excused []string
	// complaints counts the unexcused absences since excused last changed.
	complaints int
	seen       tally
	ended      bool
}

// tally sums up a loop's lines so far. Its times are those of requests.
type tally struct {
	tuples, incomplete int
	// bad counts lines that are unsound or out of order, and unexcused those in
	// which a reachable member is not live.
	bad, unexcused        int
	first, lastIncomplete time.Time
	last                  client.Tuple
}

// newSoakLoop applies a loop with two members on each host. spec has further
// fields for it, in YAML.
func newSoakLoop(t *testing.T, name, reads, spec string) *soakLoop {
	t.Helper()
	l := &soakLoop{fixture: newFixture(t), name: name, reads: reads}
	for i, offset := range []string{"-2h", "3s", "0s", "-490560h", "7h", "-45m"} {
		member, host := fmt.Sprint("clock-", i), l.hosts[i/2]
		l.hostOf[member] = host
		l.addMember(member, host, fmt.Sprintf("clockOffset: %s, clockDriftPPM: %d, linkDelay: %v", offset, 300*i-750, slowLink))
	}
	l.apply(fmt.Sprintf(`
apiVersion: sense.dev/v1alpha1
kind: SensingLoop
metadata: {name: %s}
spec: {selector: {}, period: %v, maxCoherenceGuarantee: %s, loopNodes: {%s}, %s}
`, loopName, soakPeriod, roomyLimit, podPerSegment, spec))
	return l
}

func (l *soakLoop) addMember(name, host, simulated string) {
	l.t.Helper()
	l.apply(fmt.Sprintf(`
apiVersion: sense.dev/v1alpha1
kind: SensorNode
metadata: {name: %s}
spec: {nodeName: %s, reads: %s, driver: {simulated: {signal: TrueTime, %s}}}
`, name, host, l.reads, simulated))
}

// startReading tails the loop until the test ends.
func (l *soakLoop) startReading() {
	l.t.Helper()
	check := checker{oneClock: true}
	l.tailLines(func(data []byte) {
		line, err := client.Parse(data)
		if err == nil {
			err = l.verify(&check, line)
		}
		l.count(line.Tuple, data, err)
	}, func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.ended = true
	})
}

func (l *soakLoop) verify(check *checker, line client.Line) error {
	// Members come and go, and all of them read the true time.
	check.hostOf = maps.Clone(l.hostOf)
	var outside error
	if line.Tuple != nil {
		for member := range line.Tuple.Values {
			check.hostOf[member] = l.hostOf[member]
		}
		if line.Tuple.Times != nil {
			outside = withinOwnTimes(line.Tuple)
		}
	}
	runs := len(check.runs)
	err := check.line(line)
	return errors.Join(err, outside, expect(runs == 0 || runs == len(check.runs), "a new run began"))
}

func (l *soakLoop) count(tuple *client.Tuple, data []byte, bad error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if bad != nil {
		if l.seen.bad++; l.seen.bad <= maxComplaints {
			l.t.Errorf("%s: %v\n%s", l.name, bad, data)
		}
	}
	if tuple == nil {
		return
	}
	if l.seen.tuples++; l.seen.tuples == 1 {
		l.seen.first = tuple.Time
	}
	l.seen.last = *tuple
	if !tuple.Complete {
		l.seen.incomplete++
		l.seen.lastIncomplete = tuple.Time
	}
	for member := range tuple.Notes {
		if !slices.Contains(l.excused, member) && !slices.Contains(l.excused, l.hostOf[member]) {
			l.seen.unexcused++
			if l.complaints++; l.complaints <= maxComplaints {
				l.t.Errorf("%s: %s is reachable but not live\n%s", l.name, member, data)
			}
			return
		}
	}
}

// excuse lets these hosts and members, and no others, be absent from now on.
func (l *soakLoop) excuse(names ...string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.excused, l.complaints = names, 0
}

func (l *soakLoop) tally() tally {
	l.t.Helper()
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.ended {
		l.t.Fatalf("kubectl sense tail of %s ended", l.name)
	}
	return l.seen
}

func (l *soakLoop) await(what string, match func(tally) bool) {
	l.t.Helper()
	l.eventually(what+" in "+l.name, func() error {
		tally := l.tally()
		return expect(match(tally), "the tuple of %v has %d segments and the notes %v", tally.last.Time, tally.last.Segments, tally.last.Notes)
	})
}

// podRole is the job of a pod other than a loop's first.
type podRole string

const (
	nestedPod   podRole = "nested"
	fallbackPod podRole = "fallback"
)

// awaitPod returns the name of a ready pod with that role.
func (l *soakLoop) awaitPod(role podRole) (name string) {
	l.t.Helper()
	l.eventually(fmt.Sprintf("a %s pod of %s", role, l.name), func() error {
		planned := l.loop().Status.LoopNodes
		for _, pod := range l.loopNodes() {
			for _, p := range planned {
				if p.Name == pod.Name && p.Name != l.firstPod && p.Fallback == (role == fallbackPod) && isReady(pod) {
					name = pod.Name
					return nil
				}
			}
		}
		return fmt.Errorf("status has %+v", planned)
	})
	return name
}
