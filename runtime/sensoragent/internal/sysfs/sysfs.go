// Package sysfs reads the kernel's device trees, and nothing else. A device is
// reached only through its class, and its files only within its own directory,
// whatever names and links say.
package sysfs

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"syscall"

	"github.com/sense-operator/sense/internal/protocol/discovery"
)

// maxAttributeBytes is a page, the most that the kernel puts in one file.
const maxAttributeBytes = 4096

// Class is a directory with an entry for each device of one kind.
type Class string

// The classes that drivers read.
const (
	OneWire Class = "bus/w1/devices"
	I2C     Class = "bus/i2c/devices"
	IIO     Class = "bus/iio/devices"
	Hwmon   Class = "class/hwmon"
	Thermal Class = "class/thermal"
)

// Tree is a sysfs. The zero Tree is the kernel's.
type Tree struct {
	Root string
	// Read stands in for ReadAttribute, so that a test can play the kernel.
	Read func(d *Device, attribute string) (string, error)
}

// Path returns where a class is, for messages.
func (t Tree) Path(class Class) string { return path.Join(t.root(), string(class)) }

func (t Tree) root() string { return cmp.Or(t.Root, discovery.DefaultSysfsRoot) }

// List returns the entries of a class in order. A class whose module is not
// loaded has none.
func (t Tree) List(class Class) ([]string, error) {
	root, err := os.OpenRoot(t.root())
	if err != nil {
		return nil, err
	}
	defer root.Close()
	entries, err := names(root, string(class))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return entries, err
}

// Device is the open directory of one device. It stays that device's even if
// the kernel gives its number to another.
type Device struct {
	// Path is relative to the tree's root.
	Path string
	tree Tree
	dir  *os.Root
}

// Open opens an entry of a class: a link into devices/, or a directory.
func (t Tree) Open(class Class, entry string) (*Device, error) {
	if !isName(entry) {
		return nil, fmt.Errorf("%q is not the name of a device", entry)
	}
	root, err := os.OpenRoot(t.root())
	if err != nil {
		return nil, err
	}
	defer root.Close()
	place := path.Join(string(class), entry)
	target, err := root.Readlink(place)
	switch {
	case errors.Is(err, syscall.EINVAL): // It is no link.
		return t.open(string(class), entry)
	case err != nil:
		return nil, err
	}
	below, inside := strings.CutPrefix(path.Join(string(class), target), "devices/")
	if !inside || path.IsAbs(target) {
		return nil, fmt.Errorf("%s leads out of %s", path.Join(t.root(), place), path.Join(t.root(), "devices"))
	}
	return t.open("devices", below)
}

// open opens a directory that no link may move out of top.
func (t Tree) open(top, below string) (*Device, error) {
	root, err := os.OpenRoot(path.Join(t.root(), top))
	if err != nil {
		return nil, err
	}
	defer root.Close()
	dir, err := root.OpenRoot(below)
	if err != nil {
		return nil, err
	}
	return &Device{Path: path.Join(top, below), tree: t, dir: dir}, nil
}

// Close closes the directory.
func (d *Device) Close() error { return d.dir.Close() }

// Parent returns the name of the hardware that the device belongs to.
func (d *Device) Parent() string {
	return path.Base(strings.TrimSuffix(path.Dir(d.Path), "/hwmon"))
}

// Attributes returns the names in the device's directory, in order.
func (d *Device) Attributes() ([]string, error) { return names(d.dir, ".") }

// Read returns an attribute without the space around it.
func (d *Device) Read(attribute string) (string, error) {
	if d.tree.Read != nil {
		return d.tree.Read(d, attribute)
	}
	return ReadAttribute(d, attribute)
}

// ReadAttribute makes exactly one read call. A second might measure again, and
// package os answers a driver's EAGAIN by waiting for ever.
func ReadAttribute(d *Device, attribute string) (string, error) {
	if !isName(attribute) {
		return "", fmt.Errorf("%q is not the name of an attribute", attribute)
	}
	file, err := d.dir.Open(attribute)
	if err != nil {
		return "", err
	}
	defer file.Close()
	conn, err := file.SyscallConn()
	if err != nil {
		return "", err
	}
	var (
		buffer  [maxAttributeBytes]byte
		n       int
		errRead error
	)
	err = conn.Control(func(fd uintptr) { n, errRead = syscall.Read(int(fd), buffer[:]) })
	if err = cmp.Or(err, errRead); err != nil {
		return "", &fs.PathError{Op: "read", Path: attribute, Err: err}
	}
	return strings.TrimSpace(string(buffer[:n])), nil
}

func isName(name string) bool {
	return name != "" && name != "." && name != ".." && !strings.Contains(name, "/")
}

func names(root *os.Root, name string) ([]string, error) {
	dir, err := root.Open(name)
	if err != nil {
		return nil, err
	}
	defer dir.Close()
	entries, err := dir.Readdirnames(-1)
	slices.Sort(entries)
	return entries, err
}
