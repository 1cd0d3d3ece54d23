package gpioline

import (
	"cmp"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"unsafe"

	"golang.org/x/sys/unix"
	"periph.io/x/conn/v3/gpio"
)

// From enum gpio_v2_line_flag in linux/gpio.h.
const (
	flagInput    = 1 << 2
	flagOutput   = 1 << 3
	flagPullUp   = 1 << 8
	flagPullDown = 1 << 9
	flagNoPull   = 1 << 10
)

var pullFlags = map[gpio.Pull]uint64{gpio.PullUp: flagPullUp, gpio.PullDown: flagPullDown, gpio.Float: flagNoPull}

// kernel is where the chips are and how to ask them, so that tests can play both.
type kernel struct {
	dev   string
	ioctl func(fd, request uintptr, argument unsafe.Pointer) error
}

// Open takes the line of that name, on whichever chip it is.
func Open(name string, pull gpio.Pull) (Line, error) {
	return kernel{dev: "/dev", ioctl: ioctl}.open(name, pull)
}

func ioctl(fd, request uintptr, argument unsafe.Pointer) error {
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, fd, request, uintptr(argument)); errno != 0 {
		return errno
	}
	return nil
}

// match is a line of the wanted name.
type match struct {
	chip *os.File
	info unix.GPIOV2LineInfo
}

func (k kernel) open(name string, pull gpio.Pull) (Line, error) {
	paths, err := filepath.Glob(filepath.Join(k.dev, "gpiochip*"))
	if err != nil {
		return nil, err
	}
	var (
		matches []match
		unasked error
		seen    = map[[32]byte]bool{}
	)
	for _, path := range paths {
		// An agent may be given only the one chip that it needs.
		chip, err := os.Open(path)
		if err != nil {
			unasked = cmp.Or(unasked, err)
			continue
		}
		defer chip.Close()
		found, err := k.search(chip, name, seen)
		matches, unasked = append(matches, found...), cmp.Or(unasked, err)
	}
	switch {
	case len(matches) == 0:
		return nil, cmp.Or(unasked, fmt.Errorf("none of the %d GPIO chips in %s has it: %w", len(seen), k.dev, fs.ErrNotExist))
	case len(matches) > 1:
		return nil, ErrAmbiguous
	case matches[0].info.Flags&flagOutput != 0:
		// Making it an input would let go of whatever it drives.
		return nil, ErrOutput
	}
	request := unix.GPIOV2LineRequest{Num_lines: 1, Config: unix.GPIOV2LineConfig{Flags: flagInput | pullFlags[pull]}}
	request.Offsets[0] = matches[0].info.Offset
	copy(request.Consumer[:], "sense")
	if err := k.ioctl(matches[0].chip.Fd(), unix.GPIO_V2_GET_LINE_IOCTL, unsafe.Pointer(&request)); err != nil {
		return nil, err
	}
	return &line{kernel: k, fd: int(request.Fd)}, nil
}

// search passes over a chip that was seen before: a Pi 5 has one under two names.
func (k kernel) search(chip *os.File, name string, seen map[[32]byte]bool) ([]match, error) {
	var about unix.GPIOChipInfo
	if err := k.ioctl(chip.Fd(), unix.GPIO_GET_CHIPINFO_IOCTL, unsafe.Pointer(&about)); err != nil {
		return nil, fmt.Errorf("%s: %w", chip.Name(), err)
	}
	if seen[about.Name] {
		return nil, nil
	}
	seen[about.Name] = true
	var matches []match
	for offset := range about.Lines {
		info := unix.GPIOV2LineInfo{Offset: offset}
		if err := k.ioctl(chip.Fd(), unix.GPIO_V2_GET_LINEINFO_IOCTL, unsafe.Pointer(&info)); err != nil {
			return nil, fmt.Errorf("listing the lines of %s, which needs Linux 5.10: %w", chip.Name(), err)
		}
		if unix.ByteSliceToString(info.Name[:]) == name {
			matches = append(matches, match{chip, info})
		}
	}
	return matches, nil
}

type line struct {
	kernel kernel
	fd     int
}

func (l *line) High() (bool, error) {
	values := unix.GPIOV2LineValues{Mask: 1}
	err := l.kernel.ioctl(uintptr(l.fd), unix.GPIO_V2_LINE_GET_VALUES_IOCTL, unsafe.Pointer(&values))
	return values.Bits&1 != 0, err
}

func (l *line) Close() error { return unix.Close(l.fd) }
