package push

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/sense-operator/sense/internal/protocol/daemon"
)

const (
	// pollTimeout bounds a call that carries no configuration.
	pollTimeout = 4 * time.Second
	// pushTimeout leaves time for a large configuration to cross bad Wi-Fi
	// and reach an SD card.
	pushTimeout = 30 * time.Second

	// refusalPause is how long a refused configuration is not sent again. It
	// may be megabytes, on the Wi-Fi that the tuples need.
	refusalPause = 30 * time.Second

	// maxConfigBytes leaves room for the rest of the request.
	maxConfigBytes = daemon.MaxMessageBytes - 1<<20
	// maxResponseBytes keeps a faulty pod from exhausting the manager's memory.
	maxResponseBytes = 8 << 20
)

var (
	// ErrEnrollment marks the failure of a pod that answers, but could not be
	// given a certificate.
	ErrEnrollment = errors.New("enrolment failed")

	errUncertified = errors.New("the pod has no valid certificate")
)

// client makes the calls to one pod. It is not safe for concurrent use.
type client struct {
	pod    Pod
	issuer Issuer
	log    *slog.Logger
	// verified reaches only a server that proves the pod's name. Nothing but
	// enrolment goes any other way.
	verified     *http.Transport
	renewalFails bool
	refused      refusal
}

// refusal is a pod's answer to the last configuration that it was sent.
type refusal struct {
	revision, reason string
	at               time.Time
}

// spares reports whether the pod has lately refused this very configuration.
func (r refusal) spares(config Config, now time.Time) bool {
	return r.reason != "" && r.revision == config.revision && now.Sub(r.at) < refusalPause
}

func newClient(pod Pod, issuer Issuer, log *slog.Logger) *client {
	config := issuer.Credentials().ClientConfig(pod.Subject.Name)
	verify := config.VerifyConnection
	config.VerifyConnection = func(state tls.ConnectionState) error {
		if err := verify(state); err != nil {
			return fmt.Errorf("%w: %w", errUncertified, err)
		}
		return nil
	}
	return &client{pod: pod, issuer: issuer, log: log, verified: newTransport(config)}
}

func newTransport(config *tls.Config) *http.Transport {
	return &http.Transport{
		TLSClientConfig:        config,
		DialContext:            (&net.Dialer{Timeout: pollTimeout}).DialContext,
		TLSHandshakeTimeout:    pollTimeout,
		DisableCompression:     true,
		MaxResponseHeaderBytes: 16 << 10,
	}
}

func (c *client) disconnect() { c.verified.CloseIdleConnections() }

// sync brings the pod to the configuration, enrolling it first if need be.
func (c *client) sync(ctx context.Context, config Config) (response daemon.SyncResponse, err error) {
	request := daemon.SyncRequest{Revision: config.revision}
	if stated := c.issuer.StatedTime(); !stated.IsZero() {
		request.Time = stated.Unix()
	}
	shown, err := c.call(ctx, c.verified, pollTimeout, daemon.SyncPath, request, &response)
	if errors.Is(err, errUncertified) {
		if err := c.enroll(ctx); err != nil {
			return response, fmt.Errorf("%w: %w", ErrEnrollment, err)
		}
		shown, err = c.call(ctx, c.verified, pollTimeout, daemon.SyncPath, request, &response)
	}
	if err != nil {
		return response, err
	}
	if config.revision != "" && response.Revision != config.revision {
		switch {
		case len(config.encoded) > maxConfigBytes:
			response.Refusal = fmt.Sprintf("the configuration is larger than %d MiB", maxConfigBytes>>20)
		case c.refused.spares(config, time.Now()):
			response.Refusal = c.refused.reason
		default:
			request.Config, response = config.encoded, daemon.SyncResponse{}
			_, err = c.call(ctx, c.verified, pushTimeout, daemon.SyncPath, request, &response)
			c.refused = refusal{revision: config.revision, reason: response.Refusal, at: time.Now()}
		}
	}
	if err == nil && c.issuer.Due(shown) {
		c.renew(ctx)
	}
	return response, err
}

// renew is not a failure of the poll, since the old certificate still serves.
func (c *client) renew(ctx context.Context) {
	err := c.enroll(ctx)
	if err != nil && !c.renewalFails && ctx.Err() == nil {
		c.log.Warn("Cannot renew the pod's certificate", "error", err)
	}
	c.renewalFails = err != nil
}

func (c *client) enroll(ctx context.Context) error {
	// The next handshake shows the new certificate, or refuses an expired one.
	c.disconnect()
	unverified := newTransport(c.issuer.Credentials().EnrollConfig())
	defer unverified.CloseIdleConnections()

	var proof daemon.TokenResponse
	shown, err := c.call(ctx, unverified, pollTimeout, daemon.TokenPath, struct{}{}, &proof)
	if err != nil {
		return err
	}
	issueCtx, cancel := context.WithTimeout(ctx, pushTimeout)
	defer cancel()
	certificate, err := c.issuer.Issue(issueCtx, c.pod, proof.Token, shown.PublicKey)
	if err != nil {
		return err
	}
	_, err = c.call(ctx, unverified, pushTimeout, daemon.CertificatePath, daemon.CertificateRequest{Certificate: certificate.Raw}, &struct{}{})
	return err
}

// call posts JSON, and returns the certificate that the server showed. It uses
// no http.Client, since a pod must not be able to redirect the manager.
func (c *client) call(ctx context.Context, via http.RoundTripper, timeout time.Duration, path string, in, out any) (*x509.Certificate, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	body, err := json.Marshal(in)
	if err != nil {
		return nil, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, "https://"+c.pod.Address+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", "application/json")
	response, err := via.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		message, _ := io.ReadAll(io.LimitReader(response.Body, 256)) // The status is enough without it.
		return nil, fmt.Errorf("the pod answered %d: %q", response.StatusCode, bytes.TrimSpace(message))
	}
	body, err = io.ReadAll(io.LimitReader(response.Body, maxResponseBytes+1))
	if err != nil {
		return nil, err
	}
	if len(body) > maxResponseBytes {
		return nil, fmt.Errorf("the pod's answer is larger than %d MiB", maxResponseBytes>>20)
	}
	return response.TLS.PeerCertificates[0], json.Unmarshal(body, out)
}
