// Package gpioline reads input lines through the kernel's GPIO character
// devices. periph's gpioioctl looks for chips once in a process's life and only
// logs why one would not open, so it could neither recover nor name a fix.
package gpioline

import "errors"

// Line is a line that is held as an input until it is closed.
type Line interface {
	High() (bool, error)
	Close() error
}

// The errors of Open, besides the system's.
var (
	ErrAmbiguous = errors.New("several lines have that name")
	ErrOutput    = errors.New("the line is set up as an output")
)
