package clock

import (
	"time"

	"golang.org/x/sys/unix"
)

func readRaw() Raw {
	var ts unix.Timespec
	if err := unix.ClockGettime(unix.CLOCK_MONOTONIC_RAW, &ts); err != nil {
		panic("clock_gettime: " + err.Error())
	}
	return Raw(ts.Nano())
}

// readSlept reports no sleep, because this system's raw clock counts through it.
func readSlept() (least, most time.Duration) { return 0, 0 }

func newTimer(ring func()) timer { return newGoTimer(ring) }
