package standalone

import (
	"context"

	"github.com/sense-operator/sense/client"
	"github.com/sense-operator/sense/internal/protocol/stream"
)

// Lines reads one loop's output in order. It is for one goroutine, and need not
// be closed.
type Lines struct{ cursor *stream.Cursor }

// Follow reads a loop's lines from its first. A Gap line stands for any that
// have left the backlog.
func (f *Fleet) Follow(loop string) (*Lines, error) {
	backlog, err := f.Backlog(loop)
	if err != nil {
		return nil, err
	}
	return &Lines{backlog.Follow(0)}, nil
}

// Backlog returns a loop's output undecoded, for those who serve or time it.
func (f *Fleet) Backlog(loop string) (*stream.Backlog, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	first, err := f.firstPod(loop)
	if err != nil {
		return nil, err
	}
	return first.node.Backlog(), nil
}

// Next waits for the next line. It returns io.EOF after the last one of a loop
// that was removed, or of a fleet that was closed.
func (l *Lines) Next(ctx context.Context) (client.Line, error) {
	entry, err := l.cursor.Next(ctx)
	if err != nil {
		return client.Line{}, err
	}
	return client.Parse(entry.JSON)
}

// Each calls visit with the lines of all the loops as they come, one at a time.
// It returns nil when visit says that it is done, and otherwise the first error:
// that of visit, that of the context, or io.EOF if a loop ends.
func (f *Fleet) Each(ctx context.Context, visit func(client.Line) (done bool, err error)) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	merged := make(chan client.Line)
	for _, loop := range f.Loops() {
		lines, err := f.Follow(loop)
		if err != nil {
			return err
		}
		go func() { cancel(lines.send(ctx, merged)) }()
	}
	for {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case line := <-merged:
			if done, err := visit(line); done || err != nil {
				return err
			}
		}
	}
}

func (l *Lines) send(ctx context.Context, to chan<- client.Line) error {
	for {
		line, err := l.Next(ctx)
		if err != nil {
			return err
		}
		select {
		case to <- line:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
