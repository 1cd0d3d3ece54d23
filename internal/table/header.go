package table

import (
	"errors"
	"regexp"
	"slices"
	"strings"
)

// maxPreambleRows is how far down a header may stand.
const maxPreambleRows = 1000

var (
	unitPattern    = regexp.MustCompile(`^(?i:[\[(].*[\])]|.*[°%/²³µμ].*|deg ?[cf]?|[cfksvawm]|[mk][svawmg]|[hk]?pa|m?bar|lu?x|pp[mb]|hz|db|sec|min|utc)$`)
	summaryPattern = regexp.MustCompile(`^(?i:(grand )?totals?|sum|summe|average|mean):?$`)
	wideGap        = regexp.MustCompile(`\s{2,}|\t`)
)

// findHeader returns the header and the rows of data below it.
func findHeader(rows []row, delim delimiter) (header row, body []row, err error) {
	at, ok := locateHeader(rows)
	if !ok {
		if first := slices.IndexFunc(rows, isData); first >= 0 {
			return row{}, nil, lineError(rows[first].line, "%s is data, with no header above it: add a line that names the columns", quote(rows[first].raw))
		}
		if len(rows) == 0 {
			return row{}, nil, errors.New("the table is empty: give a line that names the columns, and rows of numbers below it")
		}
		last := rows[len(rows)-1]
		return row{}, nil, lineError(last.line, "neither %s nor a line above it has a cell that is a number: give rows of numbers below the header, split by commas, semicolons, tabs or spaces, or correct delimiter", quote(last.raw))
	}
	header = rows[at]
	for i, r := range rows[at+1:] {
		// A logger that restarts writes its header again.
		if !r.comment && r.raw != header.raw && (i > 0 || !isUnits(r)) {
			body = append(body, r)
		}
	}
	for len(body) > 1 && isFooter(body[len(body)-1], body[0]) {
		body = body[:len(body)-1]
	}
	if len(body) == 0 {
		return row{}, nil, lineError(header.line, "there are no rows below the header: add some")
	}
	header.cells = headerCells(header, bodyWidth(body), delim)
	return header, body, nil
}

// locateHeader finds the last row of names before the data. A wrong choice can
// only end in an unknown column, whose error shows the line that was taken.
func locateHeader(rows []row) (int, bool) {
	rows = rows[:min(len(rows), maxPreambleRows)]
	// Rows such as "Interval,5" may still be preamble; one with no text is not.
	end := slices.IndexFunc(rows, func(r row) bool { return isData(r) && !r.has(isText) && r.has(isNumber) && !isPartial(r, rows) })
	if end < 0 {
		end = len(rows) - 1
	}
	for end >= 0 && !isData(rows[end]) {
		end--
	}
	if end < 0 {
		return 0, false
	}
	at := lastIndex(rows[:end], func(r row) bool { return !r.comment && isNames(r) })
	if at >= 0 {
		at = slices.IndexFunc(rows, func(r row) bool { return r.raw == rows[at].raw })
	}
	if at > 0 && isUnits(rows[at]) && isNames(rows[at-1]) && !rows[at-1].comment && rows[at-1].count(isFilled) > 1 && rows[at-1].width() == rows[end].width() {
		return at - 1, true
	}
	if at >= 0 && rows[at].count(isFilled) > 1 {
		return at, true
	}
	// That was a title at best. The header may have numbers for names, as a
	// spectrum does, or be a comment, as NumPy writes it.
	if end > at+1 && rows[end].width() > 1 && namesColumnsOf(rows[end-1], rows[end]) {
		return end - 1, true
	}
	if at < 0 {
		first := slices.IndexFunc(rows, isData)
		at = lastIndex(rows[:first], func(r row) bool { return r.comment && r.has(isText) })
	}
	return at, at >= 0
}

// isPartial reports whether r is a lone number, such as a year for a title,
// right above a row of several names.
func isPartial(r row, rows []row) bool {
	return len(rows) > 1 && r.line == rows[0].line && r.count(isFilled) == 1 && isNames(rows[1]) && rows[1].count(isFilled) > 1
}

func namesColumnsOf(names, data row) bool {
	return names.width() == data.width() && (isText(names.text(0)) || names.comment) &&
		(names.comment && !names.has(isNumber) || !names.comment && names.count(isText) < names.count(isFilled))
}

func isData(r row) bool {
	return !r.comment && (r.has(isValue) || !r.has(isText))
}

func isNames(r row) bool {
	return r.has(isText) && !r.has(isNumber) && !r.has(isTime)
}

func isUnits(r row) bool {
	return isNames(r) && 2*r.count(unitPattern.MatchString) >= r.count(isFilled)
}

// isFooter recognizes a row of totals, or a closing remark, which has no number
// to lose.
func isFooter(r, firstRow row) bool {
	if summaryPattern.MatchString(r.text(0)) && !isText(firstRow.text(0)) {
		return true
	}
	return firstRow.width() > 1 && r.width() == 1 && isText(r.text(0)) && strings.Contains(r.text(0), " ") &&
		!strings.ContainsAny(r.text(0)[:1], digits+"+-.")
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

// headerCells returns the names, cut in another way than the rows if only that
// gives one for each column.
func headerCells(header row, width int, delim delimiter) []cell {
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
