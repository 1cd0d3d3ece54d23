package clock

import (
	"os"
	"time"

	"golang.org/x/sys/unix"

	"github.com/sense-operator/sense/runtime/internal/rawio"
)

// kernelTimer is a timerfd. Go's own timers ring up to a millisecond late in an
// idle program, which goes straight into C_e, and wake three threads to do it.
type kernelTimer struct {
	file *os.File
	fd   int
}

func newTimer(ring func()) timer {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return newGoTimer(ring) // Most likely out of descriptors.
	}
	t := &kernelTimer{file: os.NewFile(uintptr(fd), "alarm"), fd: fd}
	expiries, err := rawio.Open(t.file)
	// Only a deadline tells whether Go's poller has taken the file.
	if err != nil || t.file.SetReadDeadline(time.Time{}) != nil {
		t.stop()
		return newGoTimer(ring)
	}
	go func() {
		for count := make([]byte, 8); ; ring() {
			if _, err := expiries.Read(count); err != nil {
				return
			}
		}
	}()
	return t
}

func (t *kernelTimer) set(wait time.Duration) {
	// A wait of 0 would unset it. The call fails only after stop.
	_ = unix.TimerfdSettime(t.fd, 0, &unix.ItimerSpec{Value: unix.NsecToTimespec(int64(max(wait, 1)))}, nil)
}

func (t *kernelTimer) stop() {
	t.fd = -1 // Its number may soon be another's.
	_ = t.file.Close()
}
