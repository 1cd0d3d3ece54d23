package install

import (
	"encoding/json"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/util/diff"
	"sigs.k8s.io/yaml"

	"github.com/sense-operator/sense/internal/protocol/version"
)

func TestTheChartMatchesTheManifests(t *testing.T) {
	const base = "resources: [CONFIG/default]\n"
	for name, c := range map[string]struct{ values, kustomization, loopPolicy string }{
		"install.yaml": {"{}", base, ""},
		"privileged":   {"agent: {privileged: true}", base + "components: [CONFIG/components/privileged]", ""},
		"loop policy":  {"networkPolicy: {loopNamespaces: [lab]}", base, "pod-network"},
		"host network": {
			"{agent: {hostNetwork: true}, networkPolicy: {loopNamespaces: [lab]}}",
			base + "components: [CONFIG/components/host-network]", "host-network",
		},
		"example": {`
image: {repository: registry.example.com/sense}
prometheus: {podMonitor: true, alerts: true}
agent:
  devices: {squat.ai/sensors: 1}
  supplementalGroups: [994, 993]
  tolerations: [{key: example.com/sensors, operator: Exists}]
  resources: {limits: {memory: 128Mi}}
`, "resources: [CONFIG/example]", ""},
	} {
		t.Run(name, func(t *testing.T) {
			want, got := kustomize(t, c.kustomization), helm(t, c.values)
			if c.loopPolicy != "" {
				maps.Copy(want, kustomize(t, "namespace: lab\nresources: [CONFIG/loop-policy/"+c.loopPolicy+"]"))
			}
			if want, got := slices.Sorted(maps.Keys(want)), slices.Sorted(maps.Keys(got)); !slices.Equal(want, got) {
				t.Fatalf("kustomize (-) and the chart (+) have other objects:\n%s", diff.Diff(want, got))
			}
			for key := range want {
				if d := diff.Diff(want[key].Object, got[key].Object); d != "" {
					t.Errorf("%s differs between kustomize (-) and the chart (+):\n%s", key, d)
				}
			}
		})
	}
}

func TestValuesThatOnlyTheChartHas(t *testing.T) {
	all := helm(t, `
namespace: sensing
agent: {extraArgs: [--sysfs-root=/host]}
crds: {keep: true}
image: {tag: "7", pullSecrets: [registry]}
manager: {extraArgs: [--log-level=debug]}
networkPolicy: {loopNamespaces: [lab]}
prometheus: {podMonitor: true, alerts: true, labels: {release: monitoring}}
`, "-n", "sensing")
	texts := map[string]string{}
	for key, object := range all {
		text, err := json.Marshal(object)
		must(t, err)
		texts[key] = string(text)
		if object.GetKind() == "Namespace" || strings.Contains(texts[key], "sense-system") {
			t.Errorf("%s is out of place in a release kept in its own namespace", key)
		}
	}
	for _, want := range [][2]string{
		{"CustomResourceDefinition/sensornodes.sense.dev", `"helm.sh/resource-policy":"keep"`},
		{"DaemonSet/sensing/sense-agent", `"image":"localhost/sense:7"`},
		{"DaemonSet/sensing/sense-agent", `"imagePullSecrets":[{"name":"registry"}]`},
		{"DaemonSet/sensing/sense-agent", `"--node-name=$(NODE_NAME)","--sysfs-root=/host"`},
		{"Deployment/sensing/sense-manager", `"--leader-elect","--log-level=debug"`},
		{"PodMonitor/sensing/sense", `"release":"monitoring"`},
		{"PrometheusRule/sensing/sense", `"release":"monitoring"`},
	} {
		if !strings.Contains(texts[want[0]], want[1]) {
			t.Errorf("%s lacks %s", want[0], want[1])
		}
	}
}

func TestAMisspeltValueIsRefused(t *testing.T) {
	_, err := tool(t, "helm", "", "template", "sense", chart, "--set", "agent.hostnetwork=true")
	if err == nil || !strings.Contains(err.Error(), "hostnetwork") {
		t.Errorf("got %v", err)
	}
}

// The image's tag follows, because the chart takes it from appVersion.
func TestTheChartHasTheProgramsVersion(t *testing.T) {
	text, err := os.ReadFile(chart + "/Chart.yaml")
	must(t, err)
	var metadata struct{ Version, AppVersion string }
	must(t, yaml.Unmarshal(text, &metadata))
	if metadata.AppVersion != version.Release || "v"+metadata.Version != version.Release {
		t.Errorf("the chart has %+v, and the programs %s", metadata, version.Release)
	}
}
