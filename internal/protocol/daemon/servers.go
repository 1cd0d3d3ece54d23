package daemon

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"golang.org/x/net/netutil"
)

// limits bound what the clients of one port can make a daemon hold.
type limits struct {
	connections int
	// exchange bounds reading a request, and writing a response. A stream has no end, so it has 0.
	exchange time.Duration
}

var (
	controlLimits = limits{connections: 64, exchange: time.Minute}
	opsLimits     = limits{connections: 64, exchange: 30 * time.Second}
	streamLimits  = limits{connections: 1024}
)

// servers are a daemon's HTTP servers. The first that fails stops the daemon.
type servers struct {
	log     *slog.Logger
	running []*http.Server
	failed  chan error
}

func newServers(log *slog.Logger) *servers { return &servers{log: log, failed: make(chan error, 1)} }

// serve opens a port, with TLS unless config is nil.
func (s *servers) serve(address string, config *tls.Config, handler http.Handler, limits limits) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		s.fail(err)
		return
	}
	listener = netutil.LimitListener(listener, limits.connections)
	if config != nil {
		listener = tls.NewListener(listener, config)
	}
	server := &http.Server{
		Handler:           handler,
		ReadHeaderTimeout: 10 * time.Second, // It bounds the handshake too.
		ReadTimeout:       limits.exchange,
		WriteTimeout:      limits.exchange,
		IdleTimeout:       time.Minute,
		MaxHeaderBytes:    16 << 10,
		// Anyone can cause a failed handshake, so it must not fill the log.
		ErrorLog: slog.NewLogLogger(s.log.Handler(), slog.LevelDebug),
	}
	s.running = append(s.running, server)
	go func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			s.fail(fmt.Errorf("serving %s: %w", address, err))
		}
	}()
}

func (s *servers) fail(err error) {
	select {
	case s.failed <- err:
	default:
	}
}

// close gives responses a moment to end, so that readers get the last tuples.
func (s *servers) close() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	for _, server := range s.running {
		if server.Shutdown(ctx) != nil {
			_ = server.Close() // Its only error is the listener's, which is closed by now.
		}
	}
}
