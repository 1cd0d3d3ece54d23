package table

import (
	"errors"
	"regexp"
	"slices"
	"strings"
)

var (
	unitPattern    = regexp.MustCompile(`^(?i:-|[\[(].*[\])]|[°%µμ]\S*|\S{1,4}[/²³]\S{0,3}|deg ?[cf]?|[cfksvawm]|[mk][svawmg]|[hk]?pa|m?bar|lu?x|pp[mb]|hz|db|sec|min|utc)$`)
	summaryPattern = regexp.MustCompile(`^(?i:(grand )?totals?|sum|summe|average|mean):?$`)
	wideGap        = regexp.MustCompile(`\s{2,}|\t`)
)

// findHeader returns the header and the rows of data below it.
func findHeader(rows []row) (header row, body []row, err error) {
	at, ok := locateHeader(rows)
	if !ok {
		if first := slices.IndexFunc(rows, isData); first >= 0 {
			return row{}, nil, lineError(rows[first].line, "%s is data, with no header above it: add a line that names the columns", quote(rows[first].raw))
		}
		if len(rows) == 0 {
			return row{}, nil, errors.New("the table is empty: give a line that names the columns, and rows of numbers below it")
		}
		last := rows[len(rows)-1]
		if len(rows) == 1 {
			return row{}, nil, lineError(last.line, "%s is the only row: give a header, and rows of numbers below it", quote(last.raw))
		}
		return row{}, nil, lineError(last.line, "neither %s nor a line above it has a cell that is a number: give rows of numbers below the header, split by commas, semicolons, tabs or spaces, or correct delimiter", quote(last.raw))
	}
	header = rows[at]
	body = dataRows(rows[at+1:], header)
	if len(body) == 0 {
		return row{}, nil, lineError(header.line, "there are no rows below the header: add some")
	}
	return header, body, nil
}

// dataRows leaves out the rows that stand for no reading.
func dataRows(rows []row, header row) []row {
	// Where the first column holds text, a remark looks like a row with no values.
	sample := rows[:min(len(rows), 200)]
	labelled := 2*countRows(sample, func(r row) bool { return isValue(r.text(0)) }) < countRows(sample, isData)
	wide := bodyWidth(rows) > 1
	var body []row
	for i, r := range rows {
		switch {
		case r.comment:
		case r.raw == header.raw: // A logger that restarts writes it again.
		case i == 0 && isUnits(r):
		case wide && isRemark(r) && (!labelled || len(r.cells) == 1):
		case !labelled && summaryPattern.MatchString(r.text(0)):
		default:
			body = append(body, r)
		}
	}
	return body
}

func isData(r row) bool {
	return !r.comment && (r.has(isValue) || !r.has(isText))
}

func isNames(r row) bool {
	return r.has(isText) && !r.has(isValue) && r.has(isWord)
}

// isWord tells a name from numbers that the wrong delimiter left in one cell.
func isWord(text string) bool {
	return strings.Trim(text, digits+".,;+- \t") != ""
}

func isUnits(r row) bool {
	return r.width() > 0 && !r.has(isValue) && 2*r.count(unitPattern.MatchString) >= r.count(isFilled) && !r.has(isNoValueWord) &&
		// Single letters alone are as likely to be names.
		r.has(func(text string) bool { return len(text) > 1 || text == "%" || text == "-" })
}

// isNoValueWord keeps a first row of "N/A" from passing for units.
func isNoValueWord(text string) bool {
	return len(text) > 1 && (isMissing(text) || text[0] == '#')
}

// isRemark recognizes words on a line of their own, with no number to lose.
func isRemark(r row) bool {
	text := r.text(0)
	return r.width() == 1 && isText(text) && strings.Contains(text, " ") && !strings.ContainsAny(text[:1], digits+"+-.")
}

// bodyWidth is the most common number of cells in a row.
func bodyWidth(body []row) int {
	counts := map[int]int{}
	common := 0
	for _, r := range body {
		if r.comment {
			continue
		}
		if counts[len(r.cells)]++; counts[len(r.cells)] > counts[common] {
			common = len(r.cells)
		}
	}
	return common
}

// headerNames returns the names, cut in another way than the rows if only that
// gives one for each column.
func headerNames(header row, width int, delim delimiter) []cell {
	cells := header.cells[:header.width()]
	if header.comment && (cells[0].text != "#" || len(cells) > width) {
		header.raw = strings.TrimLeft(header.raw, "# ")
		header.cells, _ = splitRow(header.raw, delim)
		cells = header.cells[:header.width()]
	}
	var other []cell
	switch {
	case delim == spaces && len(cells) > width:
		// Names that hold spaces stand further apart.
		for _, name := range wideGap.Split(strings.TrimSpace(header.raw), -1) {
			other = append(other, cell{text: name})
		}
	case len(cells) == 1 && width > 1:
		other, _ = splitRow(cells[0].text, spaces)
		if cells[0].quoted && width == 2 {
			return cells // R's one name, over row names and values.
		}
	}
	// A trailing delimiter adds an empty cell to the rows, which align checks.
	if len(other) > 1 && (len(other) == width || delim != spaces && len(other) == width-1) {
		return other
	}
	return cells
}

func lastIndex(rows []row, match func(row) bool) int {
	for i, r := range slices.Backward(rows) {
		if match(r) {
			return i
		}
	}
	return -1
}
