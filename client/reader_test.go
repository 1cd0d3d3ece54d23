package client_test

import (
	"context"
	"crypto/sha256"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sense-operator/sense/client"
	"github.com/sense-operator/sense/internal/protocol/stream"
)

type line struct {
	run string
	seq uint64
}

func (l line) Seq() uint64 { return l.seq }
func (l line) Size() int   { return 0 }

// AppendJSON gives a line longer than the reader's buffer.
func (l line) AppendJSON(dst []byte) []byte {
	return fmt.Appendf(dst, `{"kind":"Tuple","run":%q,"seq":%d,"padding":%q}`, l.run, l.seq, strings.Repeat("x", 10_000))
}

// loopNode is the real stream server, which a test can restart or replace.
type loopNode struct {
	*httptest.Server
	t       *testing.T
	handler atomic.Pointer[http.HandlerFunc]
	backlog *stream.Backlog
	run     string
	events  []client.EventType
}

func newLoopNode(t *testing.T) *loopNode {
	n := &loopNode{t: t}
	n.Server = httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { (*n.handler.Load())(w, r) }))
	t.Cleanup(n.Close)
	n.start("r1", "secret")
	return n
}

func (n *loopNode) serve(handler http.HandlerFunc) { n.handler.Store(&handler) }

func (n *loopNode) start(run, token string) {
	old := n.backlog
	n.backlog, n.run = stream.NewBacklog("default/lab", run), run
	n.serve(stream.Handler(n.backlog, func() string { return fmt.Sprintf("%x", sha256.Sum256([]byte(token))) }).ServeHTTP)
	if old != nil {
		old.Close()
	}
}

func (n *loopNode) emit(count int) {
	for range count {
		n.backlog.Append(line{n.run, n.backlog.LastSeq() + 1})
	}
}

func (n *loopNode) config() client.Config {
	return client.Config{URL: n.URL, Token: "secret\n", HTTPClient: n.Client(), Notify: func(e client.Event) {
		if e.Type != client.EventRetrying {
			n.events = append(n.events, e.Type)
		}
	}}
}

func (n *loopNode) follow(config client.Config) *client.Reader {
	n.t.Helper()
	reader, err := client.Follow(n.t.Context(), config)
	if err != nil {
		n.t.Fatal(err)
	}
	n.t.Cleanup(func() { _ = reader.Close() })
	return reader
}

func (n *loopNode) expect(reader *client.Reader, lines string, events ...client.EventType) {
	n.t.Helper()
	for want := range strings.FieldsSeq(lines) {
		line, err := reader.Next()
		if got := fmt.Sprint(line.Run, ":", line.Seq); err != nil || got != want {
			n.t.Fatalf("got %s, %v; want %s", got, err, want)
		}
	}
	if !slices.Equal(n.events, events) {
		n.t.Errorf("got events %v, want %v", n.events, events)
	}
	n.events = nil
}

func TestTellsADropFromARestart(t *testing.T) {
	n := newLoopNode(t)
	n.emit(2)
	reader := n.follow(n.config())

	// Even a drop before the first line loses nothing.
	n.CloseClientConnections()
	n.emit(2)
	n.expect(reader, "r1:3 r1:4", client.EventDisconnected, client.EventResumed)

	n.start("r2", "secret")
	n.emit(2)
	n.expect(reader, "r2:1 r2:2", client.EventDisconnected, client.EventRestarted)

	n.emit(1)
	config := n.config()
	config.After = reader.Position()
	n.expect(n.follow(config), "r2:3", client.EventResumed)
}

func TestRecoversFromASilentLinkInMidLine(t *testing.T) {
	n := newLoopNode(t)
	n.emit(2)
	healthy := *n.handler.Load()
	n.serve(func(w http.ResponseWriter, r *http.Request) {
		n.serve(healthy)
		w.Header().Set("Sense-Run", "r1")
		w.Header().Set("Sense-After", "0")
		_, _ = io.WriteString(w, "\n\n"+`{"kind":"Tuple","run":"r1","seq":1}`+"\n"+`{"kind":"Tup`)
		_ = http.NewResponseController(w).Flush()
		<-r.Context().Done()
	})
	config := n.config()
	config.IdleTimeout = 3 * time.Second
	n.expect(n.follow(config), "r1:1 r1:2", client.EventDisconnected, client.EventResumed)
}

func TestWaitsOutAnOutageButNotAWrongToken(t *testing.T) {
	n := newLoopNode(t)
	config, retries := n.config(), 0
	config.Notify = func(e client.Event) {
		if e.Type == client.EventRetrying {
			retries++
			n.start("r2", "other")
		}
	}
	reader := n.follow(config)
	n.serve(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusServiceUnavailable) })
	n.backlog.Close()

	_, nextErr := reader.Next()
	_, followErr := client.Follow(t.Context(), config)
	for _, err := range []error{nextErr, followErr} {
		if refusal, ok := errors.AsType[*client.StatusError](err); !ok || refusal.Code != http.StatusUnauthorized || retries != 1 {
			t.Errorf("got %v after %d retries; want 401 after 1", err, retries)
		}
	}
}

func TestGivesUpWhenTheCAIsNoLongerTrusted(t *testing.T) {
	n := newLoopNode(t)
	config := n.config()
	config.HTTPClient = &http.Client{Transport: n.Client().Transport}
	reader := n.follow(config)
	config.HTTPClient.Transport = &http.Transport{}
	n.backlog.Close()
	if _, err := reader.Next(); !errors.As(err, new(x509.UnknownAuthorityError)) {
		t.Errorf("got %v", err)
	}
}

func TestRefusesAnotherKindOfServer(t *testing.T) {
	n := newLoopNode(t)
	n.serve(func(http.ResponseWriter, *http.Request) {})
	if _, err := client.Follow(t.Context(), n.config()); !strings.Contains(fmt.Sprint(err), "not a loop node") {
		t.Errorf("got %v", err)
	}
}

func TestEndsWithItsContext(t *testing.T) {
	n := newLoopNode(t)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	reader, err := client.Follow(ctx, n.config())
	if err != nil {
		t.Fatal(err)
	}
	defer reader.Close()
	go cancel()
	if _, err := reader.Next(); !errors.Is(err, context.Canceled) || len(n.events) > 0 {
		t.Errorf("got %v and events %v", err, n.events)
	}
}
