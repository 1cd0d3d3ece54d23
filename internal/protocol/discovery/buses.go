package discovery

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// HeaderBus is the I2C bus on pins 3 and 5 of a Raspberry Pi, which a bare --i2c
// means. Other buses lead to displays, cameras and power chips.
const HeaderBus = "1"

// BusesUsage describes the flag --i2c.
const BusesUsage = "also ask for chips on these I2C buses, as in --i2c=1,3; that writes to the addresses 0x44, 0x45, 0x48 to 0x4b, 0x76 and 0x77"

// maxBus is the greatest that a SensorNode can name.
const maxBus = 1023

// Buses is the value of the flag --i2c: bus numbers in order, without repeats.
type Buses []int

// Set implements flag.Value.
func (b *Buses) Set(list string) error {
	for text := range strings.SplitSeq(list, ",") {
		bus, err := strconv.Atoi(text)
		if err != nil || bus < 0 || bus > maxBus {
			return fmt.Errorf("%q is not a bus number from 0 to %d", text, maxBus)
		}
		*b = append(*b, bus)
	}
	slices.Sort(*b)
	*b = slices.Compact(*b)
	return nil
}

func (b *Buses) String() string {
	var texts []string
	for _, bus := range *b {
		texts = append(texts, strconv.Itoa(bus))
	}
	return strings.Join(texts, ",")
}

// Type implements pflag.Value.
func (*Buses) Type() string { return "buses" }
