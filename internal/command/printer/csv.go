package printer

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/sense-operator/sense/client"
)

// The header waits at most this long, and for this much, to learn all channels.
const (
	maxHeaderWait = 5 * time.Second
	maxHeldBytes  = 8 << 20
)

var leadingColumns = []string{
	"kind", "loop", "run", "seq", "time", "earliest", "latest", "cgSeconds", "ceSeconds",
	"roundTripSeconds", "readDeviationSeconds", "withinLimit", "complete", "segments",
}

type channel struct{ member, name string }

// csvPrinter writes one header, and rows of one length, since that is all that
// CSV readers take. A member with no value does not show its channels, so the
// first rows are held back until each has had one. A channel that appears after
// the header goes into the last column, "other", as JSON.
type csvPrinter struct {
	mu       sync.Mutex
	out      *csv.Writer
	warnings io.Writer

	// Until the header is written: the lines so far, the loops that have given
	// no tuple, and for each member whether it has had a value.
	held      []client.Line
	heldBytes int
	awaited   []string
	hasValue  map[string]bool
	deadline  *time.Timer

	// columns gives each channel's place in a row. It is nil before the header.
	columns map[channel]int
	warned  bool
}

func newCSVPrinter(out io.Writer, opts Options) *csvPrinter {
	return &csvPrinter{out: csv.NewWriter(out), warnings: opts.Warnings, awaited: slices.Clone(opts.Loops), hasValue: map[string]bool{}}
}

func (p *csvPrinter) Print(line client.Line) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.columns != nil {
		p.write(p.record(line))
	} else if p.hold(line); p.knowsAllChannels() || p.heldBytes > maxHeldBytes {
		p.release()
	}
	return p.flush()
}

func (p *csvPrinter) Close() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.held) > 0 {
		p.release()
	}
	return p.flush()
}

func (p *csvPrinter) hold(line client.Line) {
	p.held = append(p.held, line)
	p.heldBytes += len(line.JSON)
	if line.Tuple == nil {
		return
	}
	if p.deadline == nil {
		// The writer keeps an error for the next Print.
		p.deadline = time.AfterFunc(maxHeaderWait, func() { _ = p.Close() })
	}
	p.awaited = slices.DeleteFunc(p.awaited, func(loop string) bool { return loop == line.Loop })
	for member, channels := range line.Tuple.Values {
		p.hasValue[member] = p.hasValue[member] || len(channels) > 0
	}
}

func (p *csvPrinter) knowsAllChannels() bool {
	for _, known := range p.hasValue {
		if !known {
			return false
		}
	}
	return len(p.hasValue) > 0 && len(p.awaited) == 0
}

// release writes the header and the rows that waited for it.
func (p *csvPrinter) release() {
	if p.deadline != nil {
		p.deadline.Stop()
	}
	header := slices.Clone(leadingColumns)
	taken := map[string]bool{}
	p.columns = map[channel]int{}
	for _, c := range channelsOf(p.held) {
		// Both a member's name and a channel's may hold dots.
		base := textCell(c.member + "." + c.name)
		name := base
		for n := 2; taken[name]; n++ {
			name = fmt.Sprintf("%s (%d)", base, n)
		}
		taken[name], p.columns[c] = true, len(header)
		header = append(header, name)
	}
	p.write(append(header, "notes", "other"))
	for _, line := range p.held {
		p.write(p.record(line))
	}
	p.held, p.hasValue = nil, nil
}

func channelsOf(lines []client.Line) []channel {
	members := map[string]map[string]bool{}
	for _, line := range lines {
		if line.Tuple == nil {
			continue
		}
		for member, channels := range line.Tuple.Values {
			if members[member] == nil {
				members[member] = map[string]bool{}
			}
			for name := range channels {
				members[member][name] = true
			}
		}
	}
	var all []channel
	for _, member := range sortedKeys(members) {
		for _, name := range sortedKeys(members[member]) {
			all = append(all, channel{member, name})
		}
	}
	return all
}

func (p *csvPrinter) record(line client.Line) []string {
	cells := []string{textCell(string(line.Kind)), textCell(line.Loop), textCell(line.Run), strconv.FormatUint(line.Seq, 10)}
	switch t := line.Tuple; {
	case t != nil:
		cells = append(cells, timeCell(&t.Time), timeCell(t.Earliest), timeCell(t.Latest),
			numberCell(t.CgSeconds), numberCell(t.CeSeconds), numberCell(&t.RoundTripSeconds), numberCell(t.ReadDeviationSeconds),
			strconv.FormatBool(t.WithinLimit), strconv.FormatBool(t.Complete), strconv.Itoa(t.Segments))
	case line.Filtered != nil:
		cells = append(cells, timeCell(&line.Filtered.Time))
	case line.Dropped != nil:
		cells = append(cells, timeCell(&line.Dropped.Time), "", "", numberCell(line.Dropped.CgSeconds))
	}
	record := slices.Concat(cells, make([]string, len(leadingColumns)+len(p.columns)-len(cells)))
	if line.Tuple == nil {
		return append(record, textCell(describe(line)), "")
	}
	other := p.placeValues(record, line.Tuple)
	return append(record, notesCell(line.Tuple), other)
}

// placeValues fills record, and returns the cell for values that have no column.
func (p *csvPrinter) placeValues(record []string, t *client.Tuple) string {
	other := map[string]client.Channels{}
	for member, channels := range t.Values {
		for name, value := range channels {
			if column, ok := p.columns[channel{member, name}]; ok {
				record[column] = numberCell(value)
				continue
			}
			if other[member] == nil {
				other[member] = client.Channels{}
			}
			other[member][name] = value
		}
	}
	if len(other) == 0 {
		return ""
	}
	if !p.warned {
		p.warned = true
		_, _ = fmt.Fprintf(p.warnings, "Member %s has channels that the CSV header lacks. Such values go into the column \"other\" as JSON; start again to give them columns.\n",
			printable(sortedKeys(other)[0]))
	}
	cell, _ := json.Marshal(other) // They came from JSON.
	return string(cell)
}

// write leaves an error to flush.
func (p *csvPrinter) write(record []string) {
	_ = p.out.Write(record)
}

func (p *csvPrinter) flush() error {
	p.out.Flush()
	return p.out.Error()
}

func notesCell(t *client.Tuple) string {
	var notes []string
	for _, member := range sortedKeys(t.Notes) {
		note := t.Notes[member]
		source := string(note.Source)
		if note.From != "" {
			source += " from " + note.From
		}
		notes = append(notes, member+": "+source+" ("+note.Reason+")")
	}
	return textCell(strings.Join(notes, "; "))
}

// textCell keeps a spreadsheet from taking text for a formula.
func textCell(text string) string {
	text = printable(text)
	if strings.IndexAny(strings.TrimSpace(text), "=+-@") == 0 {
		return "'" + text
	}
	return text
}

// numberCell gives the shortest text that reads back as the same number.
func numberCell(value *float64) string {
	if value == nil {
		return ""
	}
	if size := math.Abs(*value); size != 0 && (size < 1e-9 || size >= 1e21) {
		return strconv.FormatFloat(*value, 'e', -1, 64)
	}
	return strconv.FormatFloat(*value, 'f', -1, 64)
}

func timeCell(t *time.Time) string {
	if t == nil {
		return ""
	}
	return t.UTC().Format("2006-01-02T15:04:05.000000000Z")
}
