// Package looptest makes small loops for the tests of a core's parts.
package looptest

import (
	"strings"
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/internal/protocol/identity"
)

const loop = "default/lab"

// Config returns a loop with a host for each name, which has one member of that name. A
// name with a leading "|" begins a segment. The first pod is called "first".
func Config(hosts ...string) *control.LoopConfig {
	config := &control.LoopConfig{
		Loop: loop, Generation: 1, LoopNodes: []control.LoopNode{Pod("first")}, MaxSegments: 16, MaxSegmentsPerPod: 16,
		Sampling: control.Sampling{Period: time.Second, Limit: time.Second, Strategy: control.Scheduled, TimeBase: control.HopLatency, DriftPPM: 1000},
	}
	for _, host := range hosts {
		host, cut := strings.CutPrefix(host, "|")
		stop := control.Stop{Place: control.Place{Host: host, Address: "up"}, Members: []control.Member{{Name: host}}}
		if config.Stops = append(config.Stops, stop); cut {
			config.Plan.Cuts = append(config.Plan.Cuts, stop.Key())
		}
	}
	return config
}

// Pod returns a running pod of that loop.
func Pod(name string) control.LoopNode {
	return control.LoopNode{Name: identity.LoopNode(loop, name), Address: "up"}
}
