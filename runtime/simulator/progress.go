package simulator

import (
	"fmt"
	"io"
	"os"
	"time"

	"golang.org/x/term"
)

const eraseLine = "\r\x1b[K"

// progress rewrites one line on a terminal, and adds a rare one to a log.
type progress struct {
	w        io.Writer
	total    int
	every    time.Duration
	terminal bool
	shown    bool
}

func newProgress(w io.Writer, total int) *progress {
	if file, ok := w.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		return &progress{w: w, total: total, every: 500 * time.Millisecond, terminal: true}
	}
	return &progress{w: w, total: total, every: 10 * time.Second}
}

func (p *progress) show(done int, elapsed time.Duration) {
	line := fmt.Sprintf("simulated %d of %d tuples (%d%%)", done, p.total, 100*done/p.total)
	if done > 0 {
		left := elapsed / time.Duration(done) * time.Duration(p.total-done)
		line += ", about " + show(max(left.Round(time.Second), time.Second)) + " left"
	}
	if p.shown = true; p.terminal {
		fmt.Fprint(p.w, eraseLine, line)
	} else {
		fmt.Fprintln(p.w, line)
	}
}

func (p *progress) clear() {
	if p.terminal && p.shown {
		fmt.Fprint(p.w, eraseLine)
	}
}
