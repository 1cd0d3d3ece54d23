package main

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/sense-operator/sense/api/v1alpha1"
	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/internal/protocol/identity"
	"github.com/sense-operator/sense/internal/protocol/pki"
	"github.com/sense-operator/sense/runtime/sensoragent"
)

func deviceTree(t *testing.T, files map[string]string) string {
	root := t.TempDir()
	for name, content := range files {
		path := filepath.Join(root, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(content), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	return root
}

func TestWhatIsDiscoveredRuns(t *testing.T) {
	const loop = "---\n{apiVersion: sense.dev/v1alpha1, kind: SensingLoop, metadata: {name: lab}, spec: {selector: {}, maxCoherenceGuarantee: 1m, period: 50ms}}\n"
	root := deviceTree(t, map[string]string{
		"bus/w1/devices/28-0316a2795cff/w1_slave": "fb ff 4b 46 7f ff 0c 10 06 : crc=06 YES\nfb ff 4b 46 7f ff 0c 10 06 t=-312\n",
		"class/thermal/thermal_zone0/type":        "cpu-thermal\n",
		"class/thermal/thermal_zone0/temp":        "48500\n",
	})
	found, _, err := sense(t, "", "discover", "--sysfs-root", root, "--node-name", "pi-01")
	if err != nil {
		t.Fatal(err)
	}
	run := func(manifests string) (string, error) {
		stdout, _, err := sense(t, manifests+loop, "run", "-f", "-", "--sysfs-root", root, "--count", "20", "-o", "json")
		return stdout, err
	}
	if _, err := run(found); err == nil || !strings.Contains(err.Error(), "StalenessUnknown") {
		t.Errorf("with no staleness, got %v", err)
	}

	// The thermal zone is last, so what is appended is part of its spec.
	found = strings.Replace(found, "# staleness: DURATION", "staleness: 1s", 1)
	stdout, err := run(found + `  calibration: [{channel: temperature, scale: "2", offset: "-0.5"}]` + "\n")
	const want = `"values":{"pi-01-ds18b20-0316a2795cff":{"temperature":-0.3125},"pi-01-thermalzone-cpu-thermal":{"temperature":96.5}}`
	if err != nil || !strings.Contains(stdout, want) {
		t.Errorf("got %v and\n%s", err, stdout)
	}
	if _, err := run(found + `  calibration: [{channel: temp, offset: "1"}]` + "\n"); err == nil ||
		!strings.Contains(err.Error(), `UnknownChannel: spec.calibration[0].channel is "temp", but must be one of the device's channels: ["temperature"]`) {
		t.Errorf("with a misspelt channel, got %v", err)
	}
}

func TestDiscoverRefusals(t *testing.T) {
	empty := t.TempDir()
	for args, want := range map[string]string{
		"--i2c 3":                          "--i2c=1,3",
		"--i2c=one":                        "not a bus number",
		"--node-name Pi_1":                 "--node-name",
		"--sysfs-root " + empty + "/wrong": "must be a directory",
	} {
		if stdout, _, err := sense(t, "", strings.Fields("discover --sysfs-root "+empty+" "+args)...); err == nil || !strings.Contains(err.Error(), want) || stdout != "" {
			t.Errorf("%s: got %v and %q", args, err, stdout)
		}
	}
	if stdout, stderr, err := sense(t, "", "discover", "--sysfs-root", empty, "--node-name", "pi"); err != nil || stdout != "" || !strings.Contains(stderr, "Add --i2c") {
		t.Errorf("got %v, %q and %q", err, stdout, stderr)
	}
}

func TestTheAgentHasEveryDriverOfTheAPI(t *testing.T) {
	authority, err := pki.NewAuthority(time.Now(), time.Hour)
	if err != nil {
		t.Fatal(err)
	}
	credentials, err := authority.Credentials(identity.Agent("pi"))
	if err != nil {
		t.Fatal(err)
	}
	agent, err := sensoragent.Start(sensoragent.Options{Host: "pi", Listen: "127.0.0.1:0", Credentials: credentials})
	if err != nil {
		t.Fatal(err)
	}
	defer agent.Close(t.Context())
	var config control.AgentConfig
	for field := range reflect.TypeFor[v1alpha1.Driver]().Fields() {
		kind, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		// No driver takes these parameters, so none touches this machine's hardware.
		config.Sensors = append(config.Sensors, control.Sensor{Name: kind, Driver: control.Driver{Kind: kind, Params: []byte("0")}})
	}
	if err := agent.Configure(config); err != nil {
		t.Fatal(err)
	}
	for _, s := range agent.Report().Sensors {
		if s.Reason != "InvalidDriver" {
			t.Errorf("%s: %s", s.Reason, s.Message)
		}
	}
}
