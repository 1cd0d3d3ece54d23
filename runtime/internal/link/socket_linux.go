package link

import (
	"errors"
	"syscall"

	"golang.org/x/sys/unix"
)

// unansweredMillis is how long sent bytes may go unacknowledged by the peer's
// kernel. TCP's own back-off would leave a link idle for minutes after an
// outage, where a new connection works at once.
const unansweredMillis = 8000

func tuneSocket(_, _ string, raw syscall.RawConn) error {
	var err error
	controlErr := raw.Control(func(fd uintptr) {
		err = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_USER_TIMEOUT, unansweredMillis)
	})
	return errors.Join(controlErr, err)
}
