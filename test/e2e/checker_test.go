//go:build e2e

package e2e

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/sense-operator/sense/client"
)

// resolution is the step between float64 values near today's Unix time, in seconds.
const resolution = 1.0 / (1 << 22)

// checker verifies from outside what every stream promises, whatever the test
// does to the loop.
type checker struct {
	// hostOf has the host of each TrueTime member.
	hostOf map[string]string
	// oneClock says that all hosts are one machine. Otherwise their true times
	// disagree, and only members of one host can be compared.
	oneClock bool
	// selects says that the loop has a query.where, so that a line may be Filtered.
	selects bool

	// runs has the runs seen, and seq the last line of the last one.
	runs []string
	seq  uint64
}

func (c *checker) line(line client.Line) error {
	if err := c.order(line); err != nil {
		return err
	}
	if c.selects && line.Filtered != nil {
		return nil
	}
	if line.Tuple == nil {
		return fmt.Errorf("a %s stands in for a tuple", line.Kind)
	}
	return c.soundness(line.Tuple)
}

func (c *checker) order(line client.Line) error {
	previous := c.seq
	c.seq = line.Seq
	switch i := slices.Index(c.runs, line.Run); {
	case i < 0:
		c.runs = append(c.runs, line.Run)
		return nil
	case i < len(c.runs)-1:
		return fmt.Errorf("run %s came back after it was replaced", line.Run)
	default:
		return expect(line.Seq == previous+1, "seq %d follows %d", line.Seq, previous)
	}
}

func (c *checker) soundness(tuple *client.Tuple) error {
	byClock := map[string][]float64{}
	for member, clock := range c.hostOf {
		channels, listed := tuple.Values[member]
		_, noted := tuple.Notes[member]
		value := channels["value"]
		switch {
		case !listed:
			return fmt.Errorf("values lacks %s", member)
		case value == nil && !noted:
			return fmt.Errorf("%s has no value and no note", member)
		case value == nil:
			continue
		case c.oneClock:
			clock = ""
		}
		byClock[clock] = append(byClock[clock], *value)
	}
	for _, values := range byClock {
		if tuple.CgSeconds == nil {
			return errors.New("there are values but no C_g")
		}
		if spread := slices.Max(values) - slices.Min(values); spread > *tuple.CgSeconds+resolution {
			return fmt.Errorf("unsound: the values are %.7f s apart, and C_g is %.7f s", spread, *tuple.CgSeconds)
		}
	}
	return expect(tuple.Complete == (len(tuple.Notes) == 0), "complete contradicts the notes")
}

func TestCheckerRefusesBadStreams(t *testing.T) {
	line := func(run string, seq int, b string) string {
		return fmt.Sprintf(`{"kind":"Tuple","run":%q,"seq":%d,"cgSeconds":0.01,"complete":true,`+
			`"values":{"a":{"value":1797732000},"b":%s}}`, run, seq, b)
	}
	const near, far = `{"value":1797732000.01}`, `{"value":1797732000.010001}`
	for want, next := range map[string]string{
		"unsound":         line("new", 8, far),
		"seq 7 follows 7": line("new", 7, near),
		"seq 9 follows 7": line("new", 9, near),
		"came back":       line("old", 4, near),
		"no note":         line("new", 8, "null"),
		"a Filtered":      `{"kind":"Filtered","run":"new","seq":8}`,
		"a Gap":           `{"kind":"Gap","run":"new","seq":8,"firstSeq":8}`,
	} {
		c := checker{hostOf: map[string]string{"a": "pi-01", "b": "pi-02"}, oneClock: true}
		check := func(text string) error {
			parsed, err := client.Parse([]byte(text))
			must(t, err)
			return c.line(parsed)
		}
		must(t, check(line("old", 3, near)))
		must(t, check(line("new", 7, near)))
		if err := check(next); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
