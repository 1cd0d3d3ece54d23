//go:build !linux

package link

import "syscall"

// tuneSocket does nothing here, where only `sense run` makes links, on loopback.
func tuneSocket(_, _ string, _ syscall.RawConn) error { return nil }
