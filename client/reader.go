package client

import (
	"context"
	"crypto/x509"
	"errors"
	"math/rand/v2"
	"net/http"
	"time"
)

const (
	defaultIdleTimeout = 20 * time.Second
	firstRetryDelay    = 100 * time.Millisecond
	maxRetryDelay      = 5 * time.Second
)

// Config says where and how to read. Only URL is required.
type Config struct {
	// URL is the loop node's address, such as https://lab-tuples.default.svc.
	URL string
	// Token is the bearer token from the loop's Secret. Leave it empty if
	// HTTPClient adds it.
	Token string
	// HTTPClient must trust ca.crt from the loop's Secret and have no Timeout.
	// The default is http.DefaultClient.
	HTTPClient *http.Client
	// After resumes from an earlier Reader's Position. The default is from now.
	After Position
	// IdleTimeout is how long a connection may be silent before it counts as
	// dropped. The loop node sends something every 5 s. The default is 20 s.
	IdleTimeout time.Duration
	// Notify, if set, is told what happens to the connection. It is called from
	// Follow and Next.
	Notify func(Event)
	// Retry says whether to go on after a failed attempt to reconnect. The
	// default goes on unless the loop node refuses for good, as for a wrong token,
	// or has a certificate from a CA that HTTPClient does not trust.
	Retry func(error) bool
}

// Position is a place in a loop's output: just after Seq in Run.
type Position struct {
	Run string `json:"run"`
	Seq uint64 `json:"seq"`
}

// Event is a change in a Reader's connection.
type Event struct {
	Type EventType
	// Position is how far the reader had come before the event.
	Position Position
	// Err is the cause, for EventDisconnected and EventRetrying.
	Err error
}

// EventType says what happened.
type EventType string

// After EventDisconnected come any number of EventRetrying, then EventResumed or
// EventRestarted.
const (
	// EventDisconnected says that the stream ended, for a cause that shows later.
	EventDisconnected EventType = "Disconnected"
	// EventRetrying says that an attempt to reconnect failed.
	EventRetrying EventType = "Retrying"
	// EventResumed says that only the connection had dropped. The run goes on
	// with the next seq, or with a Gap.
	EventResumed EventType = "Resumed"
	// EventRestarted says that the loop node has a new run, which is read from
	// its start. Any lines of the old run after Position are lost.
	EventRestarted EventType = "Restarted"
)

// Reader reads a loop's lines in order, each once. It is for one goroutine;
// another one stops it by cancelling the context given to Follow.
type Reader struct {
	ctx      context.Context
	cancel   context.CancelFunc
	config   Config
	position Position
	// conn is nil while disconnected.
	conn *connection
	// retryDelay goes back to its start only once a line arrives, so that a
	// server which accepts and hangs up is not hammered.
	retryDelay time.Duration
}

// Follow connects to a loop node. It tries once, so that a wrong address or
// token is an error at once; from then on the Reader reconnects until ctx ends.
func Follow(ctx context.Context, config Config) (*Reader, error) {
	if config.HTTPClient == nil {
		config.HTTPClient = http.DefaultClient
	}
	if config.IdleTimeout <= 0 {
		config.IdleTimeout = defaultIdleTimeout
	}
	if config.Notify == nil {
		config.Notify = func(Event) {}
	}
	if config.Retry == nil {
		config.Retry = mayPass
	}
	r := &Reader{config: config, position: config.After, retryDelay: firstRetryDelay}
	r.ctx, r.cancel = context.WithCancel(ctx)
	if err := r.connect(); err != nil {
		r.cancel()
		return nil, err
	}
	return r, nil
}

// Next waits for the next line. It fails when the context ends, when Retry
// gives up, or on a line that it cannot decode.
func (r *Reader) Next() (Line, error) {
	for r.ctx.Err() == nil {
		if r.conn == nil {
			if err := r.reconnect(); err != nil {
				return Line{}, err
			}
			continue
		}
		data, err := r.conn.readLine()
		if err == nil {
			return r.accept(data)
		}
		r.disconnect()
		if errors.Is(err, errLineTooLong) {
			return Line{}, err
		}
		r.notify(EventDisconnected, err)
	}
	return Line{}, r.ctx.Err()
}

// Position returns the place after the last line that Next returned.
func (r *Reader) Position() Position {
	return r.position
}

// Close releases the connection. It never fails.
func (r *Reader) Close() error {
	r.cancel()
	r.disconnect()
	return nil
}

func (r *Reader) accept(data []byte) (Line, error) {
	line, err := Parse(data)
	if err != nil {
		return Line{}, err
	}
	r.retryDelay = firstRetryDelay
	// A kind from a later version may have no seq.
	r.position.Seq = max(r.position.Seq, line.Seq)
	return line, nil
}

func (r *Reader) connect() error {
	conn, err := open(r.ctx, r.config, r.position)
	if err != nil {
		return err
	}
	switch r.position.Run {
	case "": // The first connection is no news.
	case conn.start.Run:
		r.notify(EventResumed, nil)
	default:
		r.notify(EventRestarted, nil)
	}
	r.conn, r.position = conn, conn.start
	return nil
}

// reconnect makes one attempt, and returns an error only to give up.
func (r *Reader) reconnect() error {
	select {
	case <-time.After(r.retryDelay/2 + rand.N(r.retryDelay/2)):
	case <-r.ctx.Done():
		return r.ctx.Err()
	}
	r.retryDelay = min(2*r.retryDelay, maxRetryDelay)

	err := r.connect()
	if err == nil || r.ctx.Err() != nil {
		return r.ctx.Err()
	}
	if !r.config.Retry(err) {
		return err
	}
	r.notify(EventRetrying, err)
	return nil
}

func (r *Reader) disconnect() {
	if r.conn != nil {
		r.conn.close()
		r.conn = nil
	}
}

func (r *Reader) notify(what EventType, cause error) {
	if r.ctx.Err() == nil {
		r.config.Notify(Event{Type: what, Position: r.position, Err: cause})
	}
}

func mayPass(err error) bool {
	if _, untrusted := errors.AsType[x509.UnknownAuthorityError](err); untrusted {
		return false
	}
	refusal, ok := errors.AsType[*StatusError](err)
	return !ok || refusal.Code == http.StatusTooManyRequests || refusal.Code >= http.StatusInternalServerError
}
