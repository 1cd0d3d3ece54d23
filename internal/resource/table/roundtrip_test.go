package table

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// style is one way to save a table.
type style struct {
	delimiter, newline, encoding, missing, title string
	decimalComma, quoteAll, bom, trailing        bool
	rowNames, emptyRows                          bool
}

func pick[T any](r *rand.Rand, options ...T) T { return options[r.IntN(len(options))] }

func randomStyle(r *rand.Rand) style {
	s := style{
		delimiter: pick(r, ",", ";", "\t", " ", ", ", "   "),
		newline:   pick(r, "\n", "\r\n", "\r"),
		encoding:  pick(r, utf8Name, utf16LEName, utf16BEName, latin1Name),
		missing:   pick(r, "", "NA", "NaN"),
		title:     pick(r, "", "Greenhouse", "Export 7, site 2; north", "# logger 1.2"),
	}
	for _, flag := range []*bool{&s.decimalComma, &s.quoteAll, &s.bom, &s.trailing, &s.rowNames, &s.emptyRows} {
		*flag = r.IntN(3) == 0
	}
	s.bom = s.bom && s.encoding != latin1Name
	s.quoteAll = s.quoteAll && !s.rowNames
	return s
}

func (s style) save(t *testing.T, names []string, rows [][]*float64) string {
	mark := s.delimiter[:1]
	line := func(prefix string, cells []string) string {
		for i, text := range cells {
			if s.quoteAll || strings.Contains(text, mark) || text == "" && (mark == " " || len(cells) == 1) {
				cells[i] = `"` + text + `"`
			}
		}
		text := prefix + strings.Join(cells, s.delimiter)
		if s.trailing && len(cells) > 1 {
			text += s.delimiter
		}
		if s.emptyRows {
			text += s.newline
		}
		return text + s.newline
	}
	var text strings.Builder
	if s.bom {
		text.WriteString("\uFEFF")
	}
	text.WriteString(s.title + s.newline + line("", slices.Clone(names)))
	for i, row := range rows {
		var cells []string
		for _, value := range row {
			cell := s.missing
			if value != nil {
				cell = strconv.FormatFloat(*value, 'f', -1, 64)
			}
			if s.decimalComma {
				cell = strings.Replace(cell, ".", ",", 1)
			}
			cells = append(cells, cell)
		}
		prefix := ""
		if s.rowNames {
			prefix = fmt.Sprintf(`"%d"%s`, i+1, s.delimiter)
		}
		text.WriteString(line(prefix, cells))
	}
	data, err := encodings[s.encoding].NewEncoder().String(text.String())
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func randomRows(r *rand.Rand, columns int) [][]*float64 {
	rows := make([][]*float64, 1+r.IntN(8))
	for i := range rows {
		rows[i] = make([]*float64, columns)
		// A row with no value at all would be an empty row.
		present := r.IntN(columns)
		for c := range columns {
			if c == present || r.IntN(6) > 0 {
				rows[i][c] = new(float64(r.IntN(40000)-10000) / math.Pow10(r.IntN(5)))
			}
		}
	}
	return rows
}

// A table comes back as it was saved. Two refusals are allowed: of numbers such
// as 1.234, when the fix that the message names must work, and of row names
// before a last column with no value.
func TestRoundTrip(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	failures := 0
	for range 3000 {
		names := []string{"température", "Rel. hum (%)", "CO2", "a,b", "=1+1"}[:1+r.IntN(5)]
		rows, s := randomRows(r, len(names)), randomStyle(r)
		data := s.save(t, names, rows)
		got, err := read(data, Options{}, names...)
		if err != nil && strings.Contains(err.Error(), "set decimalMark to") {
			got, err = read(data, Options{DecimalMark: map[bool]string{false: "Point", true: "Comma"}[s.decimalComma]}, names...)
		}
		if last := len(names) - 1; s.rowNames && strings.Contains(fmt.Sprint(err), "spare delimiter") &&
			!slices.ContainsFunc(rows, func(row []*float64) bool { return row[last] != nil }) {
			continue
		}
		if want := show(rows); err != nil || got != want {
			text, _ := decode([]byte(data), s.encoding)
			t.Errorf("%q\ngave %q, %v\nwant %q", text, got, err, want)
			if failures++; failures == 10 {
				t.FailNow()
			}
		}
	}
}

func TestPublicTraces(t *testing.T) {
	folder := os.Getenv("SENSE_TRACES")
	if folder == "" {
		t.Skip("set SENSE_TRACES to the folder of the public traces")
	}
	for _, trace := range []struct {
		file, columns, ends string
		rows                int
	}{
		{"multihop_outdoor_moteid1_data.txt", "Humidity Temperature", "43.82 30.21|73.15 26.34", 4690},
		{"multihop_indoor_moteid3_data.txt", "Reading# Temperature Label", "1 27.61 0|4690 27.31 0", 4690},
		{"occupancy_datatest.txt", "Temperature Humidity CO2 Occupancy", "23.7 26.272 749.2 1|24.4083333333333 25.6816666666667 1124 1", 2665},
	} {
		data, err := os.ReadFile(filepath.Join(folder, trace.file))
		if err != nil {
			t.Fatal(err)
		}
		table, err := Read(data, Options{})
		if err != nil {
			t.Fatalf("%s: %v", trace.file, err)
		}
		columns := strings.Fields(trace.columns)
		rows, err := table.Numbers(columns)
		if err != nil || len(rows) != trace.rows {
			t.Fatalf("%s: %d rows, %v; want %d", trace.file, len(rows), err, trace.rows)
		}
		if got := show([][]*float64{rows[0], rows[len(rows)-1]}); got != trace.ends {
			t.Errorf("%s: first and last rows are %s, want %s", trace.file, got, trace.ends)
		}
		for name, edits := range map[string][]string{
			"CRLF":           {"\n", "\r\n"},
			"commas":         {"\t", ",", `"`, ""},
			"tabs":           {",", "\t", `"`, ""},
			"spaces":         {",", " ", "\t", " ", `"`, ""},
			"decimal commas": {",", ";", "\t", ";", ".", ",", `"`, ""},
		} {
			saved := strings.NewReplacer(edits...).Replace("Lab data\n\n" + string(data))
			if got, err := read(saved, Options{}, columns...); err != nil || got != show(rows) {
				t.Errorf("%s saved with %s differs: %v", trace.file, name, err)
			}
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, e := range append(readable, refused...) {
		f.Add([]byte(e.data))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		table, err := Read(data, Options{})
		if err != nil {
			return
		}
		for _, name := range table.names {
			rows, err := table.Numbers([]string{name})
			if err == nil && len(rows) == 0 {
				t.Fatal("a table with no rows")
			}
			for _, row := range rows {
				if v := row[0]; v != nil && (math.IsNaN(*v) || math.IsInf(*v, 0)) {
					t.Fatalf("column %q holds %v", name, *v)
				}
			}
		}
	})
}

func BenchmarkRead(b *testing.B) {
	data := []byte("time,a,b\n" + strings.Repeat("2026-01-02 10:00:00,21.375,1013\n", 32_000))
	b.SetBytes(int64(len(data)))
	for b.Loop() {
		table, err := Read(data, Options{})
		if err == nil {
			_, err = table.Numbers([]string{"a", "b"})
		}
		if err != nil {
			b.Fatal(err)
		}
	}
}
