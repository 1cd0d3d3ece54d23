package discovery_test

import (
	"encoding/json"
	"io"
	"strings"
	"testing"
	"unicode"

	"github.com/sense-operator/sense/internal/protocol/discovery"
	"github.com/sense-operator/sense/internal/resource/manifest"
)

func hwmon(name string, comments ...string) discovery.Device {
	return discovery.Device{Driver: "hwmon", ID: name, Fields: []discovery.Field{{Name: "name", Text: name}}, Comments: comments}
}

func load(t *testing.T, reports map[string]discovery.Report) (manifest.Objects, string, error) {
	t.Helper()
	var out, notes strings.Builder
	if _, err := discovery.Print(&out, &notes, reports); err != nil {
		t.Fatal(err)
	}
	if strings.ContainsFunc(out.String()+notes.String(), func(r rune) bool { return r != '\n' && !unicode.IsPrint(r) }) {
		t.Errorf("%q and %q could steer a terminal", &out, &notes)
	}
	objects, _, err := manifest.Load([]string{"-"}, strings.NewReader(out.String()))
	return objects, out.String(), err
}

func TestNamesAreValidUniqueAndStable(t *testing.T) {
	chip := discovery.Device{Driver: "bme280", ID: "0-76", Fields: []discovery.Field{{Name: "bus", Number: "0"}, {Name: "address", Number: "0x77"}}}
	long := strings.Repeat("x", 100)
	reports := map[string]discovery.Report{
		"pi-01": {Devices: []discovery.Device{chip, hwmon("a_b"), hwmon("a-b"), hwmon(long + "1"), hwmon(long + "2"), hwmon("température"), hwmon("same")}},
		"pi.01": {Devices: []discovery.Device{hwmon("same")}},
		"123":   {Devices: []discovery.Device{hwmon("no")}},
	}
	objects, text, err := load(t, reports)
	if err != nil || len(objects.Nodes) != 9 {
		t.Fatalf("got %d SensorNodes and %v from\n%s", len(objects.Nodes), err, text)
	}
	for _, node := range objects.Nodes {
		if bme := node.Spec.Driver.BME280; len(node.Name) > 63 || bme != nil && (node.Name != "pi-01-bme280-0-76" || *bme.Bus != 0 || bme.Address != 0x77) {
			t.Errorf("got %s with %+v", node.Name, bme)
		}
	}
	if _, again, _ := load(t, reports); again != text {
		t.Errorf("the second time gives\n%s", again)
	}
}

func TestParseRefusesWhatWouldBePrintedBare(t *testing.T) {
	for _, report := range []string{
		`not JSON`,
		`{"devices":[{"driver":"gpio: {}\n---\nkind"}]}`,
		`{"devices":[{"driver":"gpio","fields":[{"name":"line\n"}]}]}`,
		`{"devices":[{"driver":"gpio","fields":[{"name":"bus","number":"1\n---"}]}]}`,
	} {
		if _, err := discovery.Parse([]byte(report)); err == nil {
			t.Errorf("accepted %s", report)
		}
	}
}

// Whatever a host says, the user gets only that host's SensorNodes.
func FuzzHostText(f *testing.F) {
	const other = "apiVersion: v1\nkind: ConfigMap\nmetadata: {name: a}\n"
	for _, text := range []string{"sht4x", "\n---\n" + other, "\"\r---\r" + other, "\u2028---\u0085", "\x1b[2J\xff\\", "*a #b"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if raw, err := discovery.Parse([]byte(text)); err == nil {
			if _, err := discovery.Print(io.Discard, io.Discard, map[string]discovery.Report{"pi": raw}); err != nil {
				t.Fatal(err)
			}
		}
		data, _ := json.Marshal(discovery.Report{Devices: []discovery.Device{hwmon(text, text)}, Notes: []string{text}})
		report, err := discovery.Parse(data)
		if err != nil {
			t.Fatal(err)
		}
		name := report.Devices[0].Fields[0].Text
		if name == "" || len([]rune(name)) > 128 {
			return
		}
		objects, printed, err := load(t, map[string]discovery.Report{"pi": report})
		if err != nil || len(objects.ConfigMaps) > 0 || len(objects.Nodes) != 1 ||
			objects.Nodes[0].Spec.NodeName != "pi" || objects.Nodes[0].Spec.Driver.Hwmon.Name != name {
			t.Errorf("got %+v and %v from\n%s", objects, err, printed)
		}
	})
}
