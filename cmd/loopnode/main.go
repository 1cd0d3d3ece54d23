// The loopnode drives the requests of one SensingLoop and serves its tuples, as
// the manager directs.
package main

import (
	"context"
	"flag"

	_ "golang.org/x/crypto/x509roots/fallback" // For public MQTT brokers, since the image holds no roots.

	"github.com/sense-operator/sense/internal/command/loopdaemon"
	"github.com/sense-operator/sense/internal/protocol/daemon"
)

func main() {
	loop := flag.String("loop", "", "NAMESPACE/NAME of the SensingLoop")
	pod := flag.String("pod", "", "name of this pod")
	daemon.Main(func(ctx context.Context, options daemon.Options) error {
		return loopdaemon.Run(ctx, *loop, *pod, options)
	})
}
