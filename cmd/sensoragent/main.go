// The sensoragent reads the sensors of one host, as the manager directs.
package main

import (
	"context"
	"flag"

	"github.com/sense-operator/sense/internal/part"
	"github.com/sense-operator/sense/internal/part/agentpart"
)

func main() {
	host := flag.String("host", "", "name of the Node that this agent runs on")
	part.Main(func(ctx context.Context, options part.Options) error { return agentpart.Run(ctx, *host, options) })
}
