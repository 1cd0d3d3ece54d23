//go:build !linux

package rawio

import "syscall"

// Only Linux has stable numbers for its calls, so these are the ordinary ones.

func read(fd uintptr, p []byte) (int, error) { return syscall.Read(int(fd), p) }

func write(fd uintptr, p []byte) (int, error) { return syscall.Write(int(fd), p) }
