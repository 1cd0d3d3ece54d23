// Package table reads tables of numbers as people, spreadsheets, loggers and R
// save them, for the replay driver.
//
// It detects the encoding, the delimiter, the header and the decimal mark.
// Where a file can be read in two ways that give different numbers, it does not
// guess: the error names the line, the cause and the fix. docs/replay.md states
// the rules for users.
package table

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// The limits are above anything that fits a ConfigMap's 1 MiB.
const (
	maxBytes   = 4 << 20
	maxCells   = 2_000_000
	maxColumns = 16_384
)

// ErrNoColumn is in the error of Numbers for a column that the table lacks.
var ErrNoColumn = errors.New("there is no column")

// Options override detection. They are the replay driver's fields of the same
// names, which errors name as the fix. An empty one is detected.
type Options struct {
	// Delimiter is Comma, Semicolon, Tab or Spaces.
	Delimiter string
	// DecimalMark is Point or Comma.
	DecimalMark string
	// Encoding is UTF-8, UTF-16LE, UTF-16BE or Latin-1.
	Encoding string
}

// Table is a header and at least one row. Cells stay text until a column is
// chosen, so a column that nobody asks for may hold anything.
type Table struct {
	names      []string
	headerLine int
	// headerCells counts empty ones at the end too.
	headerCells int
	// preamble is what stands above the header.
	preamble []row
	// Each row has at most as many cells as there are names.
	rows      []row
	delimiter delimiter
	// decimal is undecided unless the user chose.
	decimal decimalMark
}

// Read finds the table in data.
func Read(data []byte, opts Options) (*Table, error) {
	if len(data) > maxBytes {
		return nil, fmt.Errorf("the table has %d bytes, over the limit of %d MiB: remove rows or columns", len(data), maxBytes>>20)
	}
	delim, ok := delimiterOptions[opts.Delimiter]
	if !ok {
		return nil, fmt.Errorf("delimiter is %s: use Comma, Semicolon, Tab or Spaces", quote(opts.Delimiter))
	}
	decimal, ok := decimalOptions[opts.DecimalMark]
	if !ok {
		return nil, fmt.Errorf("decimalMark is %s: use Point or Comma", quote(opts.DecimalMark))
	}
	text, err := decode(data, opts.Encoding)
	if err != nil {
		return nil, err
	}
	text, declared, err := cutDeclaration(text)
	if err != nil {
		return nil, err
	}
	if delim == undetected {
		delim = declared
	}
	if delim == undetected {
		if delim, err = detectDelimiter(text, decimal); err != nil {
			return nil, err
		}
	}
	rows, err := split(text, delim)
	if err != nil {
		return nil, err
	}
	header, body, err := findHeader(rows)
	if err != nil {
		return nil, err
	}
	t := &Table{headerLine: header.line, headerCells: len(header.cells), rows: body, delimiter: delim, decimal: decimal}
	t.preamble = slices.Clone(rows[:slices.IndexFunc(rows, func(r row) bool { return r.line == header.line })])
	for _, c := range headerNames(header, bodyWidth(body), delim) {
		t.names = append(t.names, normalName(c.text))
	}
	if err := t.align(); err != nil {
		return nil, err
	}
	return t, nil
}

// Numbers returns a slice for each row, with a value for each of the columns
// in the order given. A missing value is nil.
func (t *Table) Numbers(columns []string) ([][]*float64, error) {
	if len(columns) == 0 {
		return nil, fmt.Errorf("no column is chosen: %s", t.describeHeader())
	}
	if len(columns) > maxCells/len(t.rows) {
		return nil, fmt.Errorf("%d columns of %d rows are over the limit of %d values: choose fewer columns", len(columns), len(t.rows), maxCells)
	}
	values := make([]float64, len(t.rows)*len(columns))
	pointers := make([]*float64, len(values))
	for c, name := range columns {
		index, err := t.index(name)
		if err != nil {
			return nil, err
		}
		mark, err := t.decimalMarkOf(index)
		if err != nil {
			return nil, err
		}
		for r, row := range t.rows {
			if isMissing(row.text(index)) {
				continue
			}
			at := r*len(columns) + c
			var ok bool
			if values[at], ok = parseNumber(row.text(index), mark); !ok {
				return nil, t.cellError(row, index, t.whyNoNumber(row.text(index)))
			}
			pointers[at] = &values[at]
		}
	}
	return slices.Collect(slices.Chunk(pointers, len(columns))), nil
}

func (t *Table) index(column string) (int, error) {
	name := normalName(column)
	matches := func(other string) bool { return other == name }
	if !slices.Contains(t.names, name) {
		matches = func(other string) bool { return strings.EqualFold(other, name) }
	}
	index := slices.IndexFunc(t.names, matches)
	if index < 0 || name == "" {
		if above := lastIndex(t.preamble, func(r row) bool { return r.has(matches) }); above >= 0 {
			return 0, fmt.Errorf("%w %s: %s; if line %d is the header, give line %d numbers or start it with #",
				ErrNoColumn, quote(column), t.describeHeader(), t.preamble[above].line, t.headerLine)
		}
		return 0, fmt.Errorf("%w %s: %s", ErrNoColumn, quote(column), t.describeHeader())
	}
	if again := slices.IndexFunc(t.names[index+1:], matches); again >= 0 {
		return 0, lineError(t.headerLine, "columns %d and %d are both named %s: rename one", index+1, index+again+2, quote(name))
	}
	return index, nil
}

// describeHeader is short enough for a condition's message.
func (t *Table) describeHeader() string {
	const shown = 40
	var names []string
	for _, name := range t.names {
		if name != "" {
			names = append(names, quote(name))
		}
	}
	if len(names) > shown {
		names = append(names[:shown], fmt.Sprintf("and %d more", len(names)-shown))
	}
	description := fmt.Sprintf("the header on line %d has %s", t.headerLine, strings.Join(names, ", "))
	if strings.ContainsRune(description, '\uFFFD') {
		description += "; a name was damaged when the file was converted, so put the original under binaryData"
	}
	return description
}

func (t *Table) cellError(r row, column int, problem string) error {
	return lineError(r.line, "%s in column %s %s", quote(r.text(column)), quote(t.names[column]), problem)
}

func lineError(line int, format string, args ...any) error {
	return errors.New("line " + strconv.Itoa(line) + ": " + fmt.Sprintf(format, args...))
}

// normalName makes names that look the same compare equal.
func normalName(name string) string {
	return norm.NFC.String(strings.Join(strings.FieldsFunc(name, isBlank), " "))
}

// quote keeps a user's text short and printable in a message.
func quote(text string) string {
	const shown = 60
	count := 0
	for i := range text {
		if count++; count > shown {
			return strconv.Quote(text[:i] + "…")
		}
	}
	return strconv.Quote(text)
}
