package sockets

import (
	"flag"
	"slices"
	"strings"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/sense-operator/sense/api/v1alpha1"
	"github.com/sense-operator/sense/client"
	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/internal/protocol/inspect"
	"github.com/sense-operator/sense/internal/resource/kubenames"
	"github.com/sense-operator/sense/internal/resource/manifest"
	"github.com/sense-operator/sense/internal/testkit/lab"
	"github.com/sense-operator/sense/internal/testkit/testbroker"
)

var outage = flag.Duration("mqtt.outage", 2*time.Second, "how long the broker is stopped for")

const outputPeriod = 100 * time.Millisecond

// labWithOutputs has an output for each broker, named a, b and so on.
func labWithOutputs(brokers ...*testbroker.Broker) manifest.Objects {
	objects := lab.Objects(outputPeriod, time.Minute, make([]v1alpha1.SimulatedDriver, 3)...)
	for i, b := range brokers {
		name := string(rune('a' + i))
		objects.Loops[0].Spec.Outputs = append(objects.Loops[0].Spec.Outputs,
			v1alpha1.Output{Name: name, MQTT: &v1alpha1.MQTTOutput{URL: b.URL, SecretRef: &v1alpha1.SecretRef{Name: name}}})
		objects.Secrets = append(objects.Secrets, &manifest.Secret{
			ObjectMeta: metav1.ObjectMeta{Name: name, Annotations: map[string]string{kubenames.AllowedURLsAnnotation: b.URL}},
			StringData: map[string]string{"username": testbroker.Username, "password": testbroker.Password},
			Data:       map[string][]byte{"ca.crt": b.CA},
		})
	}
	return objects
}

func awaitOutputFaults(t *testing.T, c *lab.Lab, want ...control.FaultKind) {
	t.Helper()
	c.Until(0, func(*client.Tuple) bool {
		_, report, err := c.State(lab.Loop)
		c.Must(err)
		status, _, err := c.Source(lab.Loop)(c.Context)
		c.Must(err)
		return slices.EqualFunc(report.OutputFaults, want, func(f control.Fault, kind control.FaultKind) bool { return f.Kind == kind }) &&
			slices.EqualFunc(status.OutputFaults, want, func(f inspect.Fault, kind control.FaultKind) bool { return f.Reason == kind })
	})
}

// wantUpTo requires every line up to the stream's, and no Gap.
func wantUpTo(t *testing.T, s *testbroker.Subscriber, seq uint64) {
	t.Helper()
	for s.Seq < seq {
		if line := s.Next(); line.Tuple == nil || s.Topic != "sense/default/lab" {
			t.Fatalf("got %s on %s", line.JSON, s.Topic)
		}
	}
}

func TestABrokersOutageLosesNothingAndHoldsUpNothing(t *testing.T) {
	flaky, steady := testbroker.Start(t), testbroker.Start(t)
	late, prompt := flaky.Subscribe(), steady.Subscribe()
	objects := labWithOutputs(flaky, steady)
	c := lab.Start(t, objects)
	awaitOutputFaults(t, c)
	wantUpTo(t, late, c.Seq)

	flaky.Stop()
	stopped, first := time.Now(), c.Seq
	awaitOutputFaults(t, c, control.BrokerUnreachable)
	objects.Loops[0].Spec.ValueTimes = true
	c.Must(c.Apply(objects))
	for time.Since(stopped) < *outage {
		c.Take(1, 0)
		wantUpTo(t, prompt, c.Seq)
	}
	t.Logf("the stream and the other output had %d tuples in the %s without the broker", c.Seq-first, time.Since(stopped).Round(outputPeriod))

	flaky.Restart()
	restarted := time.Now()
	wantUpTo(t, late, c.Seq)
	t.Logf("seq 1 to %d came in order, with %d repeats, %s after the restart", late.Seq, late.Repeats, time.Since(restarted).Round(time.Millisecond))
	awaitOutputFaults(t, c)

	// What is emitted up to the very end is delivered.
	c.Close()
	for line, err := c.Read(true); err == nil; line, err = c.Read(true) {
		wantUpTo(t, late, line.Seq)
	}
}

func TestASecretChangesWithinARun(t *testing.T) {
	broker := testbroker.Start(t)
	subscriber, objects := broker.Subscribe(), labWithOutputs(broker)
	objects.Secrets[0].StringData["password"] = "wrong"
	c := lab.Start(t, objects)
	awaitOutputFaults(t, c, control.BrokerRefused)
	objects.Secrets[0].StringData["password"] = testbroker.Password
	c.Must(c.Apply(objects))
	awaitOutputFaults(t, c)
	wantUpTo(t, subscriber, c.Seq)

	objects.Secrets[0].Annotations = nil
	if err := c.Apply(objects); err == nil || !strings.Contains(err.Error(), `SensingLoop "lab": spec.outputs[0].mqtt.secretRef`) {
		t.Errorf("a Secret that allows no broker gave %v", err)
	}
}
