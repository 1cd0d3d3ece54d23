// Package rawio reads and writes descriptors that never block, without telling
// Go's scheduler of each call. An ordinary call wakes the scheduler's monitor
// thread, which then polls every 20 µs until the program is idle again. That
// costs a program that wakes for one message more than the message does.
//
// The price: until the next ordinary call or Go timer, the monitor neither
// interrupts a goroutine that only computes, nor polls the network meanwhile.
// So what is done for a message must be brief, or be left to another goroutine.
package rawio

import (
	"errors"
	"io"
	"syscall"
)

// File is a descriptor that Go's poller watches. Reads must not overlap, nor
// must writes.
type File struct {
	raw     syscall.RawConn
	in, out transfer
	// These are bound once, to spare an allocation for each call.
	read, write func(fd uintptr) (done bool)
}

type transfer struct {
	bytes []byte
	count int
	err   error
}

func (t *transfer) by(call func(fd uintptr, p []byte) (int, error), fd uintptr) {
	for t.err = syscall.EINTR; errors.Is(t.err, syscall.EINTR); {
		t.count, t.err = call(fd, t.bytes)
	}
}

// Open wraps a network connection, or a file that was opened as non-blocking.
func Open(c syscall.Conn) (*File, error) {
	raw, err := c.SyscallConn()
	f := &File{raw: raw}
	f.read = func(fd uintptr) bool {
		f.in.by(read, fd)
		return !errors.Is(f.in.err, syscall.EAGAIN)
	}
	f.write = func(fd uintptr) bool {
		f.out.by(write, fd)
		return true
	}
	return f, err
}

// Read implements io.Reader. It waits in the poller, so deadlines and Close apply.
func (f *File) Read(p []byte) (int, error) {
	if len(p) == 0 {
		return 0, nil
	}
	f.in = transfer{bytes: p}
	switch err := f.raw.Read(f.read); {
	case err != nil:
		return 0, err
	case f.in.err != nil:
		return 0, f.in.err
	case f.in.count == 0:
		return 0, io.EOF
	}
	return f.in.count, nil
}

// WriteSome writes as much as the kernel takes at once, which may be nothing.
func (f *File) WriteSome(p []byte) (int, error) {
	f.out = transfer{bytes: p}
	switch err := f.raw.Write(f.write); {
	case err != nil:
		return 0, err
	case errors.Is(f.out.err, syscall.EAGAIN):
		return 0, nil
	case f.out.err != nil:
		return 0, f.out.err
	}
	return f.out.count, nil
}
