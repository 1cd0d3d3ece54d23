// The sensoragent reads the sensors of one host, as the manager directs.
package main

import "github.com/sense-operator/sense/runtime/sensoragent"

func main() { sensoragent.Main(nil) }
