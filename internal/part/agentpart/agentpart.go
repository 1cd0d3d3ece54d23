// Package agentpart runs a sensor agent as a part. It stands apart from the
// loop node's wiring so that neither program links the other.
package agentpart

import (
	"context"
	"errors"

	"github.com/sense-operator/sense/internal/control"
	"github.com/sense-operator/sense/internal/identity"
	"github.com/sense-operator/sense/internal/part"
	"github.com/sense-operator/sense/runtime/sensoragent"
)

// Run serves as the agent of a host until ctx ends.
func Run(ctx context.Context, host string, options part.Options) error {
	if host == "" {
		return errors.New("--host must name the Node that this agent runs on")
	}
	return part.Run(ctx, identity.Agent(host), options, func(env part.Environment) (part.Part[control.AgentConfig, control.AgentReport], error) {
		return sensoragent.Start(sensoragent.Options{
			Host: host, Listen: env.Listen, Credentials: env.Credentials, Logger: env.Logger, Metrics: env.Metrics,
		})
	})
}
