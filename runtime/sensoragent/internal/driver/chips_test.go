package driver

import (
	"encoding/binary"
	"fmt"
	"slices"
	"sync"
	"time"

	"periph.io/x/conn/v3/i2c"
	"periph.io/x/conn/v3/physic"
)

// fakeChip answers one transfer, or does not acknowledge it.
type fakeChip interface {
	transfer(w, r []byte) (acknowledged bool)
}

// fakeBus is bus 1. As periph does, it keeps only the text of an error.
type fakeBus struct {
	mu    sync.Mutex
	chips map[uint16]fakeChip
	// unopenable and broken are the errors of opening and of each transfer.
	unopenable, broken error
	// hang, if set, holds each transfer until it is closed.
	hang          chan struct{}
	handles, hung int
	touched       []uint16
}

func (b *fakeBus) open(int) (i2c.BusCloser, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.unopenable != nil {
		return nil, fmt.Errorf("sysfs-i2c: open /dev/i2c-1: %s", b.unopenable.Error())
	}
	b.handles++
	return b, nil
}

func (b *fakeBus) Close() error {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.handles--
	return nil
}

func (*fakeBus) String() string                  { return "I2C1" }
func (*fakeBus) SetSpeed(physic.Frequency) error { return nil }

func (b *fakeBus) Tx(address uint16, w, r []byte) error {
	time.Sleep(time.Duration(1+len(w)+len(r)) * 90 * time.Microsecond)
	b.mu.Lock()
	defer b.mu.Unlock()
	if hang := b.hang; hang != nil {
		b.hung++
		b.mu.Unlock()
		<-hang
		b.mu.Lock()
	}
	if !slices.Contains(b.touched, address) {
		b.touched = append(b.touched, address)
	}
	err := b.broken
	if chip := b.chips[address]; err == nil && (chip == nil || !chip.transfer(w, r)) {
		err = errRemoteIO
	}
	if err != nil {
		return fmt.Errorf("sysfs-i2c: %s", err.Error())
	}
	return nil
}

// constantChip is a bus that reads as one byte, whatever is asked.
type constantChip byte

func (c constantChip) transfer(_, r []byte) bool {
	for i := range r {
		r[i] = byte(c)
	}
	return true
}

// fakeBMx shows its previous data until a measurement ends, and lets a running
// one finish before it changes its mode.
type fakeBMx struct {
	registers [256]byte
	took      time.Duration
	data      func(began time.Time) []byte
	began     time.Time
	// brownOut resets the chip in place of ending its next measurement.
	brownOut bool
}

func newFakeBMx(id byte, trim, humidityTrim, data string) *fakeBMx {
	c := &fakeBMx{took: 8 * time.Millisecond, data: func(time.Time) []byte { return unhex(data) }}
	c.registers[0xD0] = id
	copy(c.registers[0x88:], unhex(trim))
	copy(c.registers[0xE1:], unhex(humidityTrim))
	c.reset()
	return c
}

func (c *fakeBMx) reset() { copy(c.registers[0xF2:], unhex("00 00 00 00 00 80 00 00 80 00 00 80 00")) }

func (c *fakeBMx) transfer(w, r []byte) bool {
	if !c.began.IsZero() && time.Since(c.began) >= c.took {
		data := c.data(c.began)
		if c.registers[0xF5]&0x1C != 0 {
			data = c.registers[0xF7:0xFF] // The filter holds the output near the old one.
		}
		copy(c.registers[0xF7:], data)
		c.registers[0xF4] &^= 3
		if c.began = (time.Time{}); c.brownOut {
			c.brownOut = false
			c.reset()
		}
	}
	// The busy bit rises only a moment after the start.
	if c.registers[0xF3] = 0; !c.began.IsZero() && (time.Since(c.began) > 100*time.Microsecond || c.registers[0xF4]&3 == 0) {
		c.registers[0xF3] = 8
	}
	if len(r) > 0 {
		copy(r, c.registers[w[0]:])
		return true
	}
	for pair := range slices.Chunk(w, 2) {
		if c.registers[pair[0]] = pair[1]; pair[0] == 0xF4 && pair[1]&3 != 0 && c.began.IsZero() {
			c.began = time.Now()
		}
	}
	return true
}

// fakeSHT acknowledges nothing while it measures, and gives each result once.
type fakeSHT struct {
	command []byte
	took    time.Duration
	reply   func(began time.Time) []byte
	began   time.Time
	heated  bool
}

func shtReply(t, rh uint16) []byte {
	var reply []byte
	for _, word := range []uint16{t, rh} {
		reply = binary.BigEndian.AppendUint16(reply, word)
		reply = append(reply, sensirionCRC(reply[len(reply)-2:]))
	}
	return reply
}

func (c *fakeSHT) transfer(w, r []byte) bool {
	switch {
	case !c.began.IsZero() && time.Since(c.began) < c.took:
		return false
	case slices.Equal(w, c.command):
		c.began = time.Now()
		return true
	case len(w) > 0:
		c.heated = c.heated || len(c.command) == 1 && w[0] == 0x24
		return true
	case c.began.IsZero():
		return false
	}
	copy(r, c.reply(c.began))
	c.began = time.Time{}
	return true
}

// fakeADS has a clock that is 10% slow, and ignores a start while it converts.
type fakeADS struct {
	registers [4]uint16
	result    func(mux uint16, began time.Time) int16
	began     time.Time
	running   uint16
	brownOut  bool
}

func newFakeADS(result func(mux uint16, began time.Time) int16) *fakeADS {
	return &fakeADS{registers: [4]uint16{0, 0x8583, 0x8000, 0x7FFF}, result: result}
}

func (c *fakeADS) transfer(w, r []byte) bool {
	rate := []time.Duration{8, 16, 32, 64, 128, 250, 475, 860}[c.running>>5&7]
	if !c.began.IsZero() && time.Since(c.began) >= time.Second*10/9/rate {
		c.registers[0] = uint16(c.result(c.running>>12&7, c.began))
		c.registers[1] |= 0x8000
		if c.began = (time.Time{}); c.brownOut {
			*c = *newFakeADS(c.result)
		}
	}
	if len(r) > 0 {
		binary.BigEndian.PutUint16(r, c.registers[w[0]])
		return true
	}
	config := binary.BigEndian.Uint16(w[1:])
	if config&0x8000 != 0 && c.began.IsZero() {
		c.began, c.running = time.Now(), config
	}
	if c.registers[1] = config | 0x8000; !c.began.IsZero() {
		c.registers[1] &^= 0x8000
	}
	return true
}
