package simulator

import (
	"strings"
	"testing"
	"time"
)

func TestProgressSuitsLogsAndTerminals(t *testing.T) {
	const first, second = "simulated 0 of 400 tuples (0%)", "simulated 100 of 400 tuples (25%), about 1m left"
	for terminal, want := range map[bool]string{
		false: first + "\n" + second + "\n",
		true:  eraseLine + first + eraseLine + second + eraseLine,
	} {
		var got strings.Builder
		p := progress{w: &got, total: 400, terminal: terminal}
		p.show(0, 10*time.Second)
		p.show(100, 20*time.Second)
		if p.clear(); got.String() != want {
			t.Errorf("got %q, want %q", &got, want)
		}
	}
}
