// Package loopdaemon runs a loop node as a daemon.
package loopdaemon

import (
	"context"
	"errors"
	"strings"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/internal/protocol/daemon"
	"github.com/sense-operator/sense/internal/protocol/identity"
	"github.com/sense-operator/sense/runtime/loopnode"
)

// Run serves as one pod of a loop, given as NAMESPACE/NAME, until ctx ends.
func Run(ctx context.Context, loop, pod string, options daemon.Options) error {
	if strings.Count(loop, "/") != 1 || pod == "" {
		return errors.New("--loop must be NAMESPACE/NAME, and --pod must name this pod")
	}
	name := identity.LoopNode(loop, pod)
	return daemon.Run(ctx, name, options, func(env daemon.Environment) (daemon.Program[control.LoopConfig, control.LoopReport], error) {
		return loopnode.Start(loopnode.Options{
			Name: name, Listen: env.Listen, Credentials: env.Credentials, Logger: env.Logger, Metrics: env.Metrics,
		})
	})
}
