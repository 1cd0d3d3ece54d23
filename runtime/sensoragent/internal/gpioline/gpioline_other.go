//go:build !linux

package gpioline

import (
	"fmt"
	"io/fs"

	"periph.io/x/conn/v3/gpio"
)

// Open finds no line, since only Linux has the devices.
func Open(string, gpio.Pull) (Line, error) {
	return nil, fmt.Errorf("GPIO needs Linux: %w", fs.ErrNotExist)
}
