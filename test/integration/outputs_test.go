package integration

import (
	"fmt"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"

	"github.com/sense-operator/sense/internal/testkit/testbroker"
)

func TestAnOutputFollowsItsSecret(t *testing.T) {
	t.Parallel()
	s := newSite(t, "a")
	broker := testbroker.Start(t)
	subscriber := broker.Subscribe()
	secret := &corev1.Secret{ObjectMeta: s.meta("broker"), StringData: map[string]string{
		"username": testbroker.Username, "password": "wrong", "ca.crt": string(broker.CA),
	}}
	s.create(secret)
	s.addSensor("a", "a", "")
	s.addLoop(fmt.Sprintf("%s, outputs: [{name: plant, mqtt: {url: %q, secretRef: {name: broker}}}]", easyLoop, broker.URL))
	s.awaitLoop("Delivering", "False", "InvalidSecret", "output plant", "sense.dev/allowed-urls")
	s.awaitLoop("Ready", "True", "Running")

	s.patch(secret, fmt.Sprintf(`{"metadata":{"annotations":{"sense.dev/allowed-urls":%q}}}`, broker.URL))
	s.awaitLoop("Delivering", "False", "BrokerRefused", "check the Secret")
	s.patch(secret, fmt.Sprintf(`{"stringData":{"password":%q}}`, testbroker.Password))
	s.awaitLoop("Delivering", "True", "Connected")
	if line := subscriber.Next(); line.Seq != 1 || line.Tuple == nil || subscriber.Topic != "sense/"+s.namespace+"/lab" {
		t.Errorf("the first message is %s, on %s", line.JSON, subscriber.Topic)
	}

	s.patch(s.loop(), `{"spec":{"outputs":null}}`)
	s.await("Delivering is gone", func() bool { return meta.FindStatusCondition(s.loop().Status.Conditions, "Delivering") == nil })
}

func TestALoopThatFiltersEverythingIsReady(t *testing.T) {
	t.Parallel()
	s := newSite(t, "a")
	s.addSensor("a", "a", "")
	s.addLoop(easyLoop + `, query: {where: [{member: door, channel: value, operator: LessThan, value: "0"}]}`)
	s.awaitLoop("Ready", "False", "InvalidQuery", "spec.query.where[0].member", `"door"`)
	s.addSensor("door", "a", "")
	s.awaitLoop("Ready", "True", "Running")
	s.awaitLoop("Degraded", "False", "AllMembersLive")
	s.patch(s.loop(), `{"spec":{"query":{"where":[{"member":"door","channel":"open","operator":"Equal","value":"1"}]}}}`)
	s.awaitLoop("Degraded", "True", "ChannelMissing", `"open"`)
	s.awaitLoop("Ready", "True", "Running")
}
