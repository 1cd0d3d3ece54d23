package oracle

import (
	"math/big"
	"strconv"
	"strings"
	"time"
)

// Seconds is a decimal number of seconds, or null. It is read from its digits,
// since a float64 could round a bound that is too small up to one that is not.
type Seconds struct {
	Known bool
	// The number lies from Floor to Ceil, which differ only if it has digits
	// past the nanosecond.
	Floor, Ceil time.Duration
}

// parseSeconds takes a JSON number, and refuses one that is negative or huge.
func parseSeconds(number string) (Seconds, bool) {
	const places = 9
	if whole, fraction, _ := strings.Cut(number, "."); len(fraction) <= places {
		if n, err := strconv.ParseUint(whole+fraction+"000000000"[len(fraction):], 10, 63); err == nil {
			return Seconds{Known: true, Floor: time.Duration(n), Ceil: time.Duration(n)}, true
		}
	}
	exact, ok := new(big.Rat).SetString(number)
	if !ok || exact.Sign() < 0 {
		return Seconds{}, false
	}
	exact.Mul(exact, big.NewRat(int64(time.Second), 1))
	floor := new(big.Int).Quo(exact.Num(), exact.Denom())
	s := Seconds{Known: true, Floor: time.Duration(floor.Int64()), Ceil: time.Duration(floor.Int64())}
	if !exact.IsInt() {
		s.Ceil++
	}
	return s, floor.BitLen() < 63
}
