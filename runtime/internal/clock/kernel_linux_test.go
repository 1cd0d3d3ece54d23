package clock

import (
	"testing"

	"golang.org/x/sys/unix"
)

// No test may slew the machine's clock, so this pins which one is read. The two
// differ from boot on; on a machine where they have not yet, it proves less.
func TestHostReadsTheRawCounter(t *testing.T) {
	h := NewHost()
	for range 1000 {
		var before, after unix.Timespec
		errBefore := unix.ClockGettime(unix.CLOCK_MONOTONIC_RAW, &before)
		got := int64(h.Now().Raw)
		if err := unix.ClockGettime(unix.CLOCK_MONOTONIC_RAW, &after); err != nil || errBefore != nil {
			t.Fatal(err, errBefore)
		}
		if got < before.Nano() || got > after.Nano() {
			t.Fatalf("%d is not between two readings of CLOCK_MONOTONIC_RAW, %d and %d", got, before.Nano(), after.Nano())
		}
	}
}

func TestTheCounterIsTheUnslewedOne(t *testing.T) {
	if counterID != unix.CLOCK_MONOTONIC_RAW {
		t.Errorf("clock %d is slewed by NTP daemons", counterID)
	}
}
