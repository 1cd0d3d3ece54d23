package translate

import (
	"errors"
	"reflect"
	"strings"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/yaml"

	"github.com/sense-operator/sense/api/v1alpha1"
	"github.com/sense-operator/sense/internal/protocol/control"
)

// loopWith selects the SensorNode "door", whose alternative is "spare".
func loopWith(t *testing.T, fields string) (*v1alpha1.SensingLoop, []*v1alpha1.SensorNode) {
	t.Helper()
	loop := &v1alpha1.SensingLoop{ObjectMeta: metav1.ObjectMeta{Namespace: "plant", Name: "lab"}}
	if err := yaml.UnmarshalStrict([]byte("{selector: {matchLabels: {site: lab}}, period: 2s, "+fields+"}"), &loop.Spec); err != nil {
		t.Fatal(err)
	}
	return loop, []*v1alpha1.SensorNode{
		{
			ObjectMeta: metav1.ObjectMeta{Namespace: "plant", Name: "door", Labels: map[string]string{"site": "lab"}},
			Spec:       v1alpha1.SensorNodeSpec{Alternatives: []string{"spare"}},
		},
		{ObjectMeta: metav1.ObjectMeta{Namespace: "plant", Name: "spare"}},
	}
}

func TestAQueryReachesTheConfiguration(t *testing.T) {
	loop, nodes := loopWith(t, `valueTimes: true, valueMetrics: true,
  query: {channels: [t], where: [{member: door, channel: open, operator: LessThan, value: "-1e-3"}]}`)
	config, err := Loop(loop, nodes, nil)
	want := control.Query{Channels: []string{"t"}, Where: []control.Comparison{{Member: "door", Channel: "open", Operator: control.LessThan, Value: -0.001}}}
	if err != nil || !reflect.DeepEqual(config.Query, want) || !config.ValueTimes || !config.ValueMetrics {
		t.Errorf("got %+v and %v", config, err)
	}
}

func TestAdaptivePeriodsHaveDefaults(t *testing.T) {
	for fields, want := range map[string][2]time.Duration{
		"":                             {2 * time.Second, 20 * time.Second},
		"maxPeriod: 1m":                {2 * time.Second, time.Minute},
		"minPeriod: 5h":                {5 * time.Hour, 24 * time.Hour},
		"minPeriod: 1s, maxPeriod: 1s": {time.Second, time.Second},
	} {
		loop, nodes := loopWith(t, `adaptive: {member: door, channel: t, tolerance: "0.5", rule: LinearTrend, `+fields+"}")
		config, err := Loop(loop, nodes, nil)
		adaptive := control.Adaptive{Member: "door", Channel: "t", Rule: control.LinearTrend, Tolerance: 0.5, MinPeriod: want[0]}
		if err != nil || config.Adaptive != adaptive || config.Sampling.Period != want[1] {
			t.Errorf("%q: got %+v up to %s, and %v", fields, config.Adaptive, config.Sampling.Period, err)
		}
	}
}

func TestAQueryOnWhatIsNotReadIsAProblem(t *testing.T) {
	for fields, want := range map[string]string{
		`query: {where: [{member: dor, channel: t, value: "1"}]}`:                      `spec.query.where[0].member: the loop selects no SensorNode "dor"`,
		`query: {where: [{member: spare, channel: t, value: "1"}]}`:                    `name a member: "door"`,
		`adaptive: {member: spare, channel: t, tolerance: "1"}`:                        "spec.adaptive.member",
		`adaptive: {member: door, channel: t, tolerance: "1"}, query: {channels: [h]}`: "spec.adaptive.channel",
		`adaptive: {member: door, channel: t, tolerance: "1", maxPeriod: 1s}`:          "spec.adaptive.maxPeriod",
	} {
		loop, nodes := loopWith(t, fields)
		config, err := Loop(loop, nodes, nil)
		problem, ok := errors.AsType[*Problem](err)
		if !ok || problem.Reason != v1alpha1.ReasonInvalidQuery || !strings.Contains(problem.Message, want) || len(config.Stops) > 0 {
			t.Errorf("%s: got %v, want %q", fields, err, want)
		}
	}
}
