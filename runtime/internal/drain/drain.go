// Package drain lets a program finish the requests that it holds before it stops.
package drain

import (
	"context"
	"time"
)

// Limit is the longest that a drain takes, whatever its context allows.
const Limit = 5 * time.Second

// Until asks idle until it says yes, ctx ends or Limit has passed. What is left
// then is recovered as after a crash, so running out of time is no error.
func Until(ctx context.Context, idle func() bool) {
	ctx, cancel := context.WithTimeout(ctx, Limit)
	defer cancel()
	for !idle() {
		select {
		case <-ctx.Done():
			return
		case <-time.After(5 * time.Millisecond):
		}
	}
}
