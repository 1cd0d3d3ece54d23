// The embedded-agent is SENSE's agent with one more driver: the free space of a
// file system. It takes the flags that sensoragent takes.
//
//	driver:
//	  custom: {name: freeSpace, params: {unit: MiB}}
package main

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"syscall"

	"github.com/sense-operator/sense/runtime/sensor"
	"github.com/sense-operator/sense/runtime/sensoragent"
)

// The path is a flag and no parameter, since those who write SensorNodes should
// not choose what the agent touches.
var path = flag.String("free-space-path", "/var/lib/sense", "a path on the file system that the driver freeSpace measures")

var drivers = map[string]sensor.Driver{"freeSpace": newFreeSpace}

func main() { sensoragent.Main(drivers) }

type freeSpace struct {
	unit  string
	bytes float64
}

// newFreeSpace only checks the parameters. Touching the device is left to Read.
func newFreeSpace(raw json.RawMessage) (sensor.Sensor, error) {
	params := struct{ Unit string }{Unit: "B"}
	if err := json.Unmarshal(raw, &params); err != nil {
		return nil, err
	}
	bytes, known := map[string]float64{"B": 1, "MiB": 1 << 20}[params.Unit]
	if !known {
		return nil, fmt.Errorf("params.unit is %q, but must be B or MiB", params.Unit)
	}
	return freeSpace{params.Unit, bytes}, nil
}

func (freeSpace) Traits() sensor.Traits { return sensor.Traits{Channels: 1} }

func (f freeSpace) Read(context.Context) (sensor.Reading, error) {
	var stat syscall.Statfs_t
	if err := syscall.Statfs(*path, &stat); err != nil {
		return sensor.Reading{}, sensor.Errorf("DeviceNotFound", "%s: %w; mount it, or set --free-space-path", *path, err)
	}
	return sensor.Reading{
		Values: []sensor.Value{{Channel: "free", Unit: f.unit, Number: float64(stat.Bavail) * float64(stat.Bsize) / f.bytes}},
		// A local file system answers with its present count. One that caches, such
		// as NFS, would need its cache's lifetime here.
		Staleness: 0,
	}, nil
}

func (freeSpace) Close() error { return nil }
