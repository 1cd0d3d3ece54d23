package stream

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"net/http"
	"strings"
	"time"
)

// limits are fixed in production. Tests shorten them.
type limits struct {
	readers int
	// write is how long a reader may refuse to take a line.
	write     time.Duration
	heartbeat time.Duration
	// tokenCheck is how long an idle stream may outlive its token.
	tokenCheck time.Duration
}

var defaultLimits = limits{readers: 64, write: 30 * time.Second, heartbeat: 5 * time.Second, tokenCheck: time.Second}

// Mux serves a backlog, and any route added to it, to holders of the token.
type Mux struct {
	backlog     *Backlog
	tokenSHA256 func() string
	limits      limits
	routes      http.ServeMux
	// readers holds an element for each request that is being answered.
	readers chan struct{}
}

// Handler serves GET /v1/tuples and GET /v1/tuples/latest. tokenSHA256 gives
// the hex digest of the current bearer token, or "" to refuse everyone. It is
// called for each line sent, from many goroutines, so it must be cheap.
//
// Close the backlog before shutting the server down: that ends the streams.
func Handler(backlog *Backlog, tokenSHA256 func() string) *Mux {
	return newMux(backlog, tokenSHA256, defaultLimits)
}

func newMux(backlog *Backlog, tokenSHA256 func() string, l limits) *Mux {
	m := &Mux{backlog: backlog, tokenSHA256: tokenSHA256, limits: l, readers: make(chan struct{}, l.readers)}
	m.HandleFunc("GET /v1/tuples", m.serveStream)
	m.HandleFunc("GET /v1/tuples/latest", m.serveLatest)
	return m
}

// HandleFunc adds a route behind the token check, with a pattern of http.ServeMux.
func (m *Mux) HandleFunc(pattern string, handler func(http.ResponseWriter, *http.Request)) {
	m.routes.HandleFunc(pattern, handler)
}

// ServeHTTP checks the token before it routes, so that a stranger does not
// even learn which paths exist.
func (m *Mux) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	m.extendWriteDeadline(w)
	if m.tokenSHA256() == "" {
		refuseForNow(w, http.StatusServiceUnavailable, "the loop node has no token yet; try again shortly")
		return
	}
	if !m.accepts(bearerDigest(r)) {
		w.Header().Set("WWW-Authenticate", `Bearer realm="sense"`)
		http.Error(w, `send "Authorization: Bearer TOKEN" with the token from the loop's Secret`, http.StatusUnauthorized)
		return
	}
	select {
	case m.readers <- struct{}{}:
		defer func() { <-m.readers }()
		m.routes.ServeHTTP(w, r)
	default:
		refuseForNow(w, http.StatusTooManyRequests, "the loop node has as many readers as it serves at once; close one and try again")
	}
}

func (m *Mux) serveLatest(w http.ResponseWriter, _ *http.Request) {
	tuple := m.backlog.LatestTuple()
	if tuple == nil {
		http.Error(w, "the loop node holds no tuple", http.StatusNotFound)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	_, _ = w.Write(append(tuple, '\n')) // A reader that has left needs no answer.
}

// extendWriteDeadline also overrides the server's WriteTimeout, which would
// otherwise cut every stream short.
func (m *Mux) extendWriteDeadline(w http.ResponseWriter) {
	// This fails only on a closed connection, which the next write reports.
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(m.limits.write))
}

func (m *Mux) accepts(digest []byte) bool {
	return len(digest) > 0 && subtle.ConstantTimeCompare(digest, []byte(m.tokenSHA256())) == 1
}

// bearerDigest returns the hex digest of the request's token, or nil if it has none.
func bearerDigest(r *http.Request) []byte {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	token = strings.TrimSpace(token)
	if !strings.EqualFold(scheme, "Bearer") || token == "" {
		return nil
	}
	return []byte(Digest([]byte(token)))
}

// Digest returns what a loop node is told in place of the token itself.
func Digest(token []byte) string {
	sum := sha256.Sum256(token)
	return hex.EncodeToString(sum[:])
}

func refuseForNow(w http.ResponseWriter, status int, message string) {
	w.Header().Set("Retry-After", "1")
	http.Error(w, message, status)
}
