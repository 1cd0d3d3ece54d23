package control

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"log/slog"
)

// Output is somewhere that the first pod sends the loop's lines.
type Output struct {
	// Name identifies its queue from one configuration to the next.
	Name      string `json:"name"`
	QueueSize int    `json:"queueSize"`
	MQTT      MQTT   `json:"mqtt"`
	// Hindrance, if set, is why the output must not connect. Its queue is kept.
	Hindrance *Fault `json:"hindrance,omitempty"`
}

// MQTT is a topic on a broker.
type MQTT struct {
	URL         string            `json:"url"`
	Topic       string            `json:"topic"`
	ClientID    string            `json:"clientID,omitempty"`
	Credentials BrokerCredentials `json:"credentials,omitzero"`
}

// BrokerCredentials are the content of an output's Secret. Only their JSON
// shows it, so printing a configuration gives nothing away.
type BrokerCredentials struct {
	Username string `json:"username,omitempty"`
	Password []byte `json:"password,omitempty"`
	// These three are PEM.
	CA          []byte `json:"ca,omitempty"`
	Certificate []byte `json:"certificate,omitempty"`
	Key         []byte `json:"key,omitempty"`
}

const redacted = "[redacted]"

// Format implements fmt.Formatter.
func (BrokerCredentials) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, redacted) }

// LogValue implements slog.LogValuer.
func (BrokerCredentials) LogValue() slog.Value { return slog.StringValue(redacted) }

// TLS returns the client's side of TLS. Its errors name the Secret's keys, and
// quote nothing of them.
func (c BrokerCredentials) TLS() (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if len(c.CA) > 0 {
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(c.CA) {
			return nil, errors.New("ca.crt must hold a PEM certificate")
		}
	}
	if len(c.Certificate)+len(c.Key) > 0 {
		pair, err := tls.X509KeyPair(c.Certificate, c.Key)
		if err != nil {
			return nil, errors.New("tls.crt and tls.key must hold a PEM certificate and its unencrypted key")
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}

// The faults of an output.
const (
	// OutputStarting: the first attempt to connect has not ended.
	OutputStarting FaultKind = "Starting"
	// BrokerUnreachable: there is no connection, or the broker does not answer on it.
	BrokerUnreachable FaultKind = "BrokerUnreachable"
	// BrokerRefused: the broker will not have the client, or its messages.
	BrokerRefused FaultKind = "BrokerRefused"
	// QueueOverflow: lines were lost lately because the queue was full.
	QueueOverflow FaultKind = "QueueOverflow"
	// LineTooLarge: lines were lost lately because the broker takes none of their size.
	LineTooLarge FaultKind = "LineTooLarge"
)
