package clock

import (
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const counterID = unix.CLOCK_MONOTONIC_RAW

func readRaw() Raw { return Raw(read(counterID)) }

// readSlept brackets BOOTTIME less MONOTONIC, which only a suspend changes.
func readSlept() (least, most time.Duration) {
	before := read(unix.CLOCK_MONOTONIC)
	boot := read(unix.CLOCK_BOOTTIME)
	return boot - read(unix.CLOCK_MONOTONIC), boot - before
}

func read(id int32) time.Duration {
	var ts unix.Timespec
	// Not unix.ClockGettime, for the reason that package rawio gives.
	if _, _, errno := unix.RawSyscall(unix.SYS_CLOCK_GETTIME, uintptr(id), uintptr(unsafe.Pointer(&ts)), 0); errno != 0 {
		// Every kernel that runs Go has these clocks. Without them no bound holds.
		panic("clock_gettime: " + errno.Error())
	}
	return time.Duration(ts.Nano())
}
