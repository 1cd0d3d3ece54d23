package plugin

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"time"

	"github.com/sense-operator/sense/client"
	"github.com/sense-operator/sense/internal/protocol/inspect"
)

const (
	// maxAnswerBytes is above the status of the largest loop with the longest names.
	maxAnswerBytes = 64 << 20
	// askTimeout covers the connection and the answer.
	askTimeout = connectTimeout + 5*time.Second
	// linkIdleTimeout frees the port-forward once nobody asks.
	linkIdleTimeout = 30 * time.Second
)

// link asks a loop node short questions over one connection. A Connector's own
// requests would each cost the API server three look-ups and a port-forward,
// which is too much to repeat every second. A link is for one goroutine.
type link struct {
	connector *Connector
	// transport is nil until target is known, and again after any failure.
	transport *http.Transport
	target    endpoint
}

func (l *link) status(ctx context.Context, withHistory bool) (*inspect.Status, error) {
	path := "/v1/status"
	if withHistory {
		path += "?history=true"
	}
	body, err := l.get(ctx, path)
	if err != nil {
		return nil, err
	}
	if body == nil {
		return nil, errors.New("the loop node serves no status, so it is older than this plugin; upgrade SENSE")
	}
	var status inspect.Status
	if err := json.Unmarshal(body, &status); err != nil {
		return nil, fmt.Errorf("decode the loop node's status: %w", err)
	}
	return &status, nil
}

// get returns nil for what the loop node does not have.
func (l *link) get(ctx context.Context, path string) (body []byte, err error) {
	ctx, cancel := context.WithTimeout(ctx, askTimeout)
	defer cancel()
	defer func() {
		if err != nil {
			l.close() // The pod or the token may have been replaced.
		}
	}()
	if err := l.open(ctx); err != nil {
		return nil, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "https://"+l.target.serverName+path, nil)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+l.target.token)
	response, err := l.transport.RoundTrip(request)
	if err != nil {
		return nil, fmt.Errorf("ask the loop node in pod %s: %w", l.target.pod, err)
	}
	defer response.Body.Close()
	body, err = io.ReadAll(io.LimitReader(response.Body, maxAnswerBytes+1))
	switch {
	case err != nil:
		return nil, fmt.Errorf("read the answer of pod %s: %w", l.target.pod, err)
	case len(body) > maxAnswerBytes:
		return nil, fmt.Errorf("the loop node's answer to %s is over %d MiB", path, maxAnswerBytes>>20)
	case response.StatusCode == http.StatusNotFound:
		return nil, nil
	case response.StatusCode != http.StatusOK:
		return nil, &client.StatusError{Code: response.StatusCode, Message: fmt.Sprintf("%.1024s", bytes.TrimSpace(body))}
	}
	return body, nil
}

func (l *link) open(ctx context.Context) error {
	if l.transport != nil {
		return nil
	}
	target, err := l.connector.locate(ctx)
	if err != nil {
		return err
	}
	l.target, l.transport = target, &http.Transport{
		IdleConnTimeout: linkIdleTimeout,
		DialTLSContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
			// The transport does not pass the request's deadline on.
			ctx, cancel := context.WithTimeout(ctx, connectTimeout)
			defer cancel()
			return l.connector.dial(ctx, target)
		},
	}
	return nil
}

func (l *link) close() {
	if l.transport != nil {
		l.transport.CloseIdleConnections()
		l.transport = nil
	}
}
