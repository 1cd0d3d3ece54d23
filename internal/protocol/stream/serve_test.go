package stream

import (
	"bufio"
	"crypto/sha256"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

type server struct {
	*httptest.Server
	t       *testing.T
	backlog *Backlog
	mux     *Mux
	digest  atomic.Value
}

// overBothProtocols runs test against a backlog of three lines at most, with the token "secret".
func overBothProtocols(t *testing.T, l limits, test func(*testing.T, *server)) {
	for name, http2 := range map[string]bool{"HTTP1": false, "HTTP2": true} {
		t.Run(name, func(t *testing.T) {
			s := &server{t: t, backlog: newBacklog("default/lab", "r1", 3, maxBacklogBytes)}
			s.setToken("secret")
			s.mux = newMux(s.backlog, func() string { return s.digest.Load().(string) }, l)
			s.Server = httptest.NewUnstartedServer(s.mux)
			s.EnableHTTP2 = http2
			s.StartTLS()
			t.Cleanup(s.Close)
			test(t, s)
		})
	}
}

func (s *server) setToken(token string) {
	s.digest.Store(fmt.Sprintf("%x", sha256.Sum256([]byte(token))))
}

type answer struct {
	status int
	header http.Header
	body   io.Reader
}

// get takes headers as name, value, and sends the token unless they replace it.
func (s *server) get(path string, headers ...string) answer {
	s.t.Helper()
	request, _ := http.NewRequestWithContext(s.t.Context(), http.MethodGet, s.URL+path, nil)
	request.Header.Set("Authorization", "Bearer secret")
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := s.Client().Do(request)
	if err != nil {
		s.t.Fatal(err)
	}
	s.t.Cleanup(func() { response.Body.Close() })
	return answer{response.StatusCode, response.Header, response.Body}
}

func (s *server) expect(a answer, status int, body string) {
	s.t.Helper()
	got, err := io.ReadAll(a.body)
	if err != nil || a.status != status || status == http.StatusOK && string(got) != body || !strings.Contains(string(got), body) {
		s.t.Errorf("got %d %q, %v; want %d %q", a.status, got, err, status, body)
	}
}

func tuples(seqs ...int) string {
	var lines strings.Builder
	for _, seq := range seqs {
		fmt.Fprintf(&lines, `{"kind":"Tuple","seq":%d}`+"\n", seq)
	}
	return lines.String()
}

func TestStartsFromNowAndEndsCleanly(t *testing.T) {
	overBothProtocols(t, defaultLimits, func(t *testing.T, s *server) {
		appendLines(s.backlog, 2)
		stream := s.get("/v1/tuples")
		if got := stream.header.Get("Sense-Run") + ":" + stream.header.Get("Sense-After"); got != "r1:2" {
			t.Errorf("the headers say %s", got)
		}
		appendLines(s.backlog, 2)
		s.backlog.Close()
		s.expect(stream, http.StatusOK, tuples(3, 4))
	})
}

func TestResumes(t *testing.T) {
	overBothProtocols(t, defaultLimits, func(_ *testing.T, s *server) {
		appendLines(s.backlog, 5)
		s.backlog.Close()
		const gap = `{"kind":"Gap","loop":"default/lab","run":"r1","seq":2,"firstSeq":%d}` + "\n"
		for query, want := range map[string]string{
			"run=r1&after=3":  tuples(4, 5),
			"run=r1&after=5":  "",
			"run=r1&after=1":  fmt.Sprintf(gap, 2) + tuples(3, 4, 5),
			"run=r0&after=99": fmt.Sprintf(gap, 1) + tuples(3, 4, 5),
			"after=0":         fmt.Sprintf(gap, 1) + tuples(3, 4, 5),
		} {
			s.expect(s.get("/v1/tuples?"+query), http.StatusOK, want)
		}
		for query, want := range map[string]string{
			"run=r1&after=6": "only reached seq 5", "after=3": "needs run", "run=r1": "give the seq", "run=r1&after=-1": "give the seq",
		} {
			s.expect(s.get("/v1/tuples?"+query), http.StatusBadRequest, want)
		}
		s.expect(s.get("/v1/tuples?after=0", "Accept", "text/event-stream", "Last-Event-ID", "r1:4"),
			http.StatusOK, "id: r1:4\n\nid: r1:5\ndata: "+tuples(5)+"\n")
		s.expect(s.get("/v1/tuples", "Last-Event-ID", "4"), http.StatusBadRequest, "RUN:SEQ")
	})
}

func TestLatestIsATuple(t *testing.T) {
	overBothProtocols(t, defaultLimits, func(_ *testing.T, s *server) {
		s.expect(s.get("/v1/tuples/latest"), http.StatusNotFound, "no tuple")
		appendLines(s.backlog, 2)
		for seq := uint64(3); seq <= 4; seq++ {
			s.backlog.Append(testLine{seq: seq, kind: "Filtered"})
		}
		s.expect(s.get("/v1/tuples/latest"), http.StatusOK, tuples(2))
		s.backlog.Append(testLine{seq: 5, kind: "Dropped"})
		s.expect(s.get("/v1/tuples/latest"), http.StatusNotFound, "no tuple")
	})
}

func TestNothingIsServedWithoutTheToken(t *testing.T) {
	overBothProtocols(t, defaultLimits, func(_ *testing.T, s *server) {
		appendLines(s.backlog, 1)
		s.mux.HandleFunc("GET /added", func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "here") })
		s.expect(s.get("/added"), http.StatusOK, "here")
		for _, path := range []string{"/v1/tuples", "/v1/tuples/latest", "/added", "/unknown"} {
			s.setToken("secret")
			for _, header := range []string{"", "Bearer", "Bearer wrong", "Basic secret", "Bearer " + s.digest.Load().(string)} {
				s.expect(s.get(path, "Authorization", header), http.StatusUnauthorized, "token")
			}
			s.setToken("")
			s.expect(s.get(path, "Authorization", "Bearer "), http.StatusUnauthorized, "token")
			s.digest.Store("")
			s.expect(s.get(path), http.StatusServiceUnavailable, "no token yet")
		}
	})
}

func TestANewTokenEndsOpenStreams(t *testing.T) {
	l := defaultLimits
	l.tokenCheck = time.Millisecond
	overBothProtocols(t, l, func(_ *testing.T, s *server) {
		idle := s.get("/v1/tuples")
		s.setToken("second")
		s.expect(idle, http.StatusOK, "")

		busy := s.get("/v1/tuples", "Authorization", "Bearer second")
		s.setToken("third")
		appendLines(s.backlog, 1)
		s.expect(busy, http.StatusOK, "")
	})
}

func TestHeartbeatsGoOnlyToThoseWhoTakeThem(t *testing.T) {
	l := defaultLimits
	l.heartbeat = time.Millisecond
	overBothProtocols(t, l, func(t *testing.T, s *server) {
		plain := s.get("/v1/tuples")
		for want, stream := range map[string]answer{
			"\n\n\n":                 s.get("/v1/tuples?heartbeat=true"),
			"id: r1:0\n\n:\n\n:\n\n": s.get("/v1/tuples", "Accept", "text/event-stream"),
		} {
			if got, err := bufio.NewReader(stream.body).Peek(len(want)); string(got) != want {
				t.Errorf("got %q, %v; want %q", got, err, want)
			}
		}
		s.backlog.Close()
		s.expect(plain, http.StatusOK, "")
	})
}

func TestReadersAreLimited(t *testing.T) {
	l := defaultLimits
	l.readers = 2
	overBothProtocols(t, l, func(_ *testing.T, s *server) {
		s.get("/v1/tuples")
		s.get("/v1/tuples")
		s.expect(s.get("/v1/tuples"), http.StatusTooManyRequests, "close one")
	})
}

func TestAStuckReaderLosesItsPlace(t *testing.T) {
	l := defaultLimits
	l.write = time.Second
	overBothProtocols(t, l, func(t *testing.T, s *server) {
		stuck := s.get("/v1/tuples")
		for len(s.mux.readers) > 0 {
			s.backlog.Append(testLine{seq: s.backlog.LastSeq() + 1, padding: 1 << 20})
			time.Sleep(5 * time.Millisecond)
		}
		if _, err := io.Copy(io.Discard, stuck.body); err == nil {
			t.Error("a stream that was cut off ended as if it were whole")
		}
	})
}
