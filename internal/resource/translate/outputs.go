package translate

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sense-operator/sense/api/v1alpha1"
	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/internal/resource/kubenames"
)

// Secret is what an output needs of the core resource of that name.
type Secret struct {
	Annotations map[string]string
	Data        map[string][]byte
}

// SecretSource returns a Secret of the loop's namespace, or the zero Secret if
// there is none of that name.
type SecretSource func(name string) (Secret, error)

// maxLoginBytes is what MQTT allows for a user name, and for a password.
const maxLoginBytes = 1<<16 - 1

// Outputs returns a loop's outputs. One whose Secret cannot be used has a
// Hindrance, so that it stops neither the loop nor the others, and loses nothing.
func Outputs(loop *v1alpha1.SensingLoop, secrets SecretSource) (outputs []control.Output) {
	for i, spec := range loop.Spec.Outputs {
		mqtt := spec.MQTT
		output := control.Output{Name: spec.Name, QueueSize: int(spec.QueueSize), MQTT: control.MQTT{
			URL: mqtt.URL, Topic: cmp.Or(mqtt.Topic, "sense/"+loop.Namespace+"/"+loop.Name), ClientID: mqtt.ClientID,
		}}
		if mqtt.SecretRef != nil {
			var err error
			if output.MQTT.Credentials, err = brokerCredentials(loop.Namespace, mqtt, secrets); err != nil {
				output.Hindrance = &control.Fault{Kind: v1alpha1.ReasonInvalidSecret, Message: fmt.Sprintf("spec.outputs[%d].mqtt.secretRef: %v", i, err)}
			}
		}
		outputs = append(outputs, output)
	}
	return outputs
}

func brokerCredentials(namespace string, mqtt *v1alpha1.MQTTOutput, secrets SecretSource) (control.BrokerCredentials, error) {
	name := mqtt.SecretRef.Name
	secret, err := secrets(name)
	if err != nil {
		return control.BrokerCredentials{}, fmt.Errorf("cannot read Secret %q: %w", name, err)
	}
	// Whoever writes a loop chooses the broker, and may have no right to the
	// Secret. So the Secret must agree, and one that does not looks like none.
	allowed := strings.FieldsFunc(secret.Annotations[kubenames.AllowedURLsAnnotation], func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
	if !slices.Contains(allowed, mqtt.URL) {
		return control.BrokerCredentials{}, fmt.Errorf("namespace %q has no Secret %q that allows this broker; create it, with the annotation %s: %q",
			namespace, name, kubenames.AllowedURLsAnnotation, mqtt.URL)
	}
	c := control.BrokerCredentials{
		Username: string(secret.Data["username"]), Password: secret.Data["password"],
		CA: secret.Data["ca.crt"], Certificate: secret.Data["tls.crt"], Key: secret.Data["tls.key"],
	}
	if err := checkCredentials(c, strings.HasPrefix(mqtt.URL, "mqtts:")); err != nil {
		return control.BrokerCredentials{}, fmt.Errorf("in Secret %q, %w", name, err)
	}
	return c, nil
}

func checkCredentials(c control.BrokerCredentials, secure bool) error {
	hasTLS := len(c.CA)+len(c.Certificate)+len(c.Key) > 0
	switch {
	case !hasTLS && len(c.Username)+len(c.Password) == 0:
		return errors.New("set at least one of the keys username, password, ca.crt, tls.crt and tls.key")
	case hasTLS && !secure:
		return errors.New("there are keys for TLS, which mqtt:// does not use; change the url to mqtts://, or remove them")
	case !utf8.ValidString(c.Username) || strings.ContainsFunc(c.Username, unicode.IsControl):
		return errors.New("username must be UTF-8 with no control character; look for a newline at its end")
	case max(len(c.Username), len(c.Password)) > maxLoginBytes:
		return fmt.Errorf("username and password must each be at most %d bytes", maxLoginBytes)
	}
	_, err := c.TLS()
	return err
}
