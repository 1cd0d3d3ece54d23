// Command multilateration locates a stroke of lightning from the tuples of three
// stations with wrong clocks, as in section 2 of the paper.
//
// It reads JSON Lines from standard input until each loop named as an argument
// has a tuple in which all stations heard the thunder, and writes an SVG to
// standard output.
package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/sense-operator/sense/client"
)

// warmUp is how many requests a loop gets for tuning itself.
const warmUp = 30

func main() {
	if err := run(os.Args[1:], os.Stdin, os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "error:", err)
		os.Exit(1)
	}
}

func run(loops []string, in io.Reader, out io.Writer) error {
	if len(loops) == 0 {
		return errors.New("name the loops to draw, such as default/paper default/probe, and pipe their tuples in as JSON")
	}
	strikes := make([]strike, len(loops))
	lines := bufio.NewScanner(in)
	for number := 1; lines.Scan(); number++ {
		line, err := client.Parse(lines.Bytes())
		if err != nil {
			return fmt.Errorf("line %d is not from sense run -o json: %w", number, err)
		}
		if s, ok := strikeOf(line.Loop, line.Tuple); ok && line.Seq > warmUp && slices.Contains(loops, line.Loop) {
			strikes[slices.Index(loops, line.Loop)] = s
		}
		if firstWithout(strikes) < 0 {
			_, err := io.WriteString(out, draw(strikes))
			return err
		}
	}
	if err := lines.Err(); err != nil {
		return err
	}
	return fmt.Errorf("the input ended before loop %s had a tuple, after its first %d, in which %v all heard the thunder",
		loops[firstWithout(strikes)], warmUp, members)
}

func firstWithout(strikes []strike) int {
	return slices.IndexFunc(strikes, func(s strike) bool { return s.loop == "" })
}
