package gpioline

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"
	"periph.io/x/conn/v3/gpio"
)

// fakeKernel serves chips that are files: a chip's name, and then its lines' names.
type fakeKernel struct {
	request unix.GPIOV2LineRequest
	broken  error
}

func (k *fakeKernel) ioctl(fd, request uintptr, argument unsafe.Pointer) (err error) {
	var buffer [256]byte
	n, err := unix.Pread(int(fd), buffer[:], 0)
	if err != nil {
		return err
	}
	words := strings.Fields(string(buffer[:n]))
	switch request {
	case unix.GPIO_GET_CHIPINFO_IOCTL:
		about := (*unix.GPIOChipInfo)(argument)
		copy(about.Name[:], words[0])
		about.Lines = uint32(len(words) - 1)
	case unix.GPIO_V2_GET_LINEINFO_IOCTL:
		info := (*unix.GPIOV2LineInfo)(argument)
		if copy(info.Name[:], words[1+info.Offset]); words[1+info.Offset] == "RELAY" {
			info.Flags = flagOutput
		}
	case unix.GPIO_V2_GET_LINE_IOCTL:
		line, err := unix.Dup(int(fd))
		(*unix.GPIOV2LineRequest)(argument).Fd = int32(line)
		k.request = *(*unix.GPIOV2LineRequest)(argument)
		return err
	case unix.GPIO_V2_LINE_GET_VALUES_IOCTL:
		values := (*unix.GPIOV2LineValues)(argument)
		values.Bits = values.Mask
		return k.broken
	}
	return nil
}

func TestOpenByName(t *testing.T) {
	fake := &fakeKernel{}
	k := kernel{dev: t.TempDir(), ioctl: fake.ioctl}
	if _, err := k.open("GPIO17", gpio.PullUp); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("without chips: %v", err)
	}
	const header = "gpiochip0 GPIO1 RELAY GPIO17 WAKE"
	for file, chip := range map[string]string{"gpiochip0": header, "gpiochip4": header, "gpiochip10": "gpiochip10 WAKE"} {
		if err := os.WriteFile(filepath.Join(k.dev, file), []byte(chip), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	for name, want := range map[string]error{"GPIO": fs.ErrNotExist, "WAKE": ErrAmbiguous, "RELAY": ErrOutput} {
		if _, err := k.open(name, gpio.PullUp); !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", name, err, want)
		}
	}
	line, err := k.open("GPIO17", gpio.PullUp)
	if err != nil {
		t.Fatal(err)
	}
	defer line.Close()
	if r := fake.request; r.Num_lines != 1 || r.Offsets[0] != 2 || r.Config.Flags != 0x104 {
		t.Errorf("asked for %d lines from %d, with the flags %#x", r.Num_lines, r.Offsets[0], r.Config.Flags)
	}
	if high, err := line.High(); !high || err != nil {
		t.Errorf("got %t, %v", high, err)
	}
	fake.broken = unix.ENODEV
	if _, err := line.High(); !errors.Is(err, unix.ENODEV) {
		t.Errorf("got %v", err)
	}
}

// A request's number holds the size that the kernel expects, and Go aligns
// 64-bit fields differently on 32-bit ARM.
func TestLayoutsMatchTheKernel(t *testing.T) {
	for request, size := range map[uintptr]uintptr{
		unix.GPIO_GET_CHIPINFO_IOCTL:       unsafe.Sizeof(unix.GPIOChipInfo{}),
		unix.GPIO_V2_GET_LINEINFO_IOCTL:    unsafe.Sizeof(unix.GPIOV2LineInfo{}),
		unix.GPIO_V2_GET_LINE_IOCTL:        unsafe.Sizeof(unix.GPIOV2LineRequest{}),
		unix.GPIO_V2_LINE_GET_VALUES_IOCTL: unsafe.Sizeof(unix.GPIOV2LineValues{}),
	} {
		if want := request >> 16 & 0x3FFF; size != want {
			t.Errorf("%#x takes %d bytes, not %d", request, want, size)
		}
	}
}
