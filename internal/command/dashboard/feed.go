package dashboard

import (
	"context"
	"encoding/json"
	"sync"
	"time"

	"github.com/sense-operator/sense/internal/protocol/inspect"
)

const (
	// A loop is looked at once in minInterval, and less often if that would pass
	// maxBytesPerSecond, however many pages are open. With none it is left alone.
	minInterval       = time.Second
	maxBytesPerSecond = 256 << 10
)

// Source returns a loop's status with its history, and its latest tuple or nil.
// Calls to one Source never overlap.
type Source func(ctx context.Context) (status *inspect.Status, tuple []byte, err error)

// snapshot is all that the page needs. Only the embedded page reads it, so it is no promise.
type snapshot struct {
	// TakenAt is this machine's Unix time in milliseconds, as the browser counts it.
	TakenAt int64 `json:"takenAt"`
	// Error is set when nothing below is.
	Error      string          `json:"error,omitempty"`
	Status     *inspect.Status `json:"status,omitempty"`
	Tuple      json.RawMessage `json:"tuple,omitempty"`
	Advice     []string        `json:"advice,omitempty"`
	SlowestHop *hop            `json:"slowestHop,omitempty"`
}

type hop struct {
	From *inspect.Stop `json:"from"`
	To   string        `json:"to"`
}

// feed shares one loop's snapshots among the pages that show it.
type feed struct {
	source Source

	mu      sync.Mutex
	latest  []byte
	expires time.Time
}

func (f *feed) snapshot(ctx context.Context) []byte {
	f.mu.Lock()
	defer f.mu.Unlock()
	if time.Now().Before(f.expires) {
		return f.latest
	}
	var err error
	if f.latest, err = f.take(ctx); err != nil {
		f.latest, _ = json.Marshal(snapshot{TakenAt: time.Now().UnixMilli(), Error: err.Error()}) // A string always marshals.
	}
	f.expires = time.Now().Add(max(minInterval, time.Duration(len(f.latest))*time.Second/maxBytesPerSecond))
	return f.latest
}

func (f *feed) take(ctx context.Context) ([]byte, error) {
	status, tuple, err := f.source(ctx)
	if err != nil {
		return nil, err
	}
	s := snapshot{TakenAt: time.Now().UnixMilli(), Status: status, Tuple: tuple, Advice: status.Advice()}
	if from, to := status.SlowestHop(); from != nil {
		s.SlowestHop = &hop{from, to}
	}
	return json.Marshal(s)
}
