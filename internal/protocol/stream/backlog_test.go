package stream

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/sense-operator/sense/client"
)

type testLine struct {
	seq           uint64
	kind          string
	size, padding int
	onRender      func()
}

func (l testLine) Seq() uint64 { return l.seq }
func (l testLine) Size() int   { return l.size }

func (l testLine) AppendJSON(dst []byte) []byte {
	if l.onRender != nil {
		l.onRender()
	}
	if l.kind == "" {
		l.kind = "Tuple"
	}
	return fmt.Appendf(dst, `{"kind":%q,"seq":%d%s}`, l.kind, l.seq, strings.Repeat(" ", l.padding))
}

func appendLines(b *Backlog, n int) {
	for range n {
		b.Append(testLine{seq: b.LastSeq() + 1})
	}
}

// drain closes the backlog and returns the rest, as in "gap 1-2, 3, 4".
func drain(t *testing.T, c *Cursor) string {
	t.Helper()
	c.backlog.Close()
	var seen []string
	for {
		entry, err := c.Next(t.Context())
		if errors.Is(err, io.EOF) {
			return strings.Join(seen, ", ")
		}
		line, err := client.Parse(entry.JSON)
		if err != nil {
			t.Fatal(err)
		}
		if line.Gap != nil {
			seen = append(seen, fmt.Sprintf("gap %d-%d", line.Gap.FirstSeq, line.Seq))
		} else {
			seen = append(seen, fmt.Sprint(line.Seq))
		}
	}
}

func TestBacklogBounds(t *testing.T) {
	for name, test := range map[string]struct {
		lines []testLine
		want  string
	}{
		"lines":                       {[]testLine{{seq: 1}, {seq: 2}, {seq: 3}, {seq: 4}, {seq: 5}}, "gap 1-2, 3, 4, 5"},
		"bytes":                       {[]testLine{{seq: 1, size: 600}, {seq: 2, size: 600}, {seq: 3}}, "gap 1-1, 2, 3"},
		"a line over the bound":       {[]testLine{{seq: 1}, {seq: 2, size: 5000}}, "gap 1-1, 2"},
		"rendering evicts none ahead": {[]testLine{{seq: 1, size: 300, padding: 5000}, {seq: 2, size: 300}, {seq: 3, size: 300}}, "1, 2, 3"},
		"a skipped seq":               {[]testLine{{seq: 1}, {seq: 4}, {seq: 4}, {seq: 5}}, "gap 1-3, 4, 5"},
	} {
		b := newBacklog("default/lab", "r1", 3, 1000)
		for _, line := range test.lines {
			b.Append(line)
		}
		if got := drain(t, b.Follow(0)); got != test.want {
			t.Errorf("%s: got %s, want %s", name, got, test.want)
		}
	}
}

func TestRenderedLinesAreBounded(t *testing.T) {
	b := newBacklog("default/lab", "r1", 100, 1000)
	for seq := range uint64(5) {
		b.Append(testLine{seq: seq + 1, padding: 600})
	}
	drain(t, b.Follow(0))
	if got, want := drain(t, b.Follow(0)), "gap 1-4, 5"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestAppendDoesNotWaitForARenderer(t *testing.T) {
	b := newBacklog("default/lab", "r1", 2, 1000)
	rendering, release := make(chan struct{}), make(chan struct{})
	b.Append(testLine{seq: 1, onRender: func() { close(rendering); <-release }})
	cursor := b.Follow(0)
	var reader sync.WaitGroup
	reader.Go(func() { _, _ = cursor.Next(t.Context()) })
	<-rendering
	appendLines(b, 4)
	close(release)
	reader.Wait()
	if got, want := drain(t, cursor), "gap 2-3, 4, 5"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestEachReaderAccountsForEverySeq(t *testing.T) {
	const lines = 5000
	b := newBacklog("default/lab", "r1", 16, 1000)
	var readers sync.WaitGroup
	for range 4 {
		readers.Go(func() {
			cursor, next := b.Follow(0), uint64(1)
			for next <= lines {
				entry, err := cursor.Next(t.Context())
				line, _ := client.Parse(entry.JSON)
				first := line.Seq
				if line.Gap != nil {
					first = line.Gap.FirstSeq
				}
				if err != nil || first != next || entry.Seq != line.Seq {
					t.Errorf("got %s, %v; want seq %d", entry.JSON, err, next)
					return
				}
				next = line.Seq + 1
			}
		})
	}
	random := rand.New(rand.NewPCG(1, 2))
	for seq := range uint64(lines) {
		var rendered atomic.Bool
		b.Append(testLine{seq: seq + 1, size: random.IntN(200), onRender: func() {
			if rendered.Swap(true) {
				t.Errorf("seq %d was rendered twice", seq+1)
			}
		}})
		if random.IntN(20) == 0 {
			b.LatestTuple()
		}
	}
	readers.Wait()
}

func TestNextEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	go cancel()
	if _, err := NewBacklog("default/lab", "r1").Follow(0).Next(ctx); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func BenchmarkAppend(b *testing.B) {
	backlog := NewBacklog("default/lab", "r1")
	b.ReportAllocs()
	for seq := uint64(1); b.Loop(); seq++ {
		backlog.Append(testLine{seq: seq, size: 100})
	}
}
