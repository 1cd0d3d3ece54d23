package chart

import (
	"time"

	"github.com/sense-operator/sense/runtime/internal/sim"
)

var (
	limitStyle      = Style{Name: "limit", Color: red, Dashed: true}
	cgStyle         = Style{Name: "guarantee Cg", Color: Blue}
	ceStyle         = Style{Name: "estimate Ce", Color: Orange}
	deviationStyle  = Style{Name: "read deviation Δt", Color: Green}
	roundTripStyle  = Style{Name: "round trip Δ", Color: grey}
	trueSpreadStyle = Style{Name: "true spread", Color: purple}
)

// Timeline is a trace, to be drawn tuple by tuple.
type Timeline struct {
	sim.Trace
	// Limit returns C_gmax for the tuple at an index.
	Limit func(index int) time.Duration
	// TrueSpread draws that in place of C_e and Δ_t. Those come from the members'
	// clocks, so wrong ones make them say little.
	TrueSpread bool
	Marks      []Mark
}

type measure struct {
	Style
	of func(index int) time.Duration
}

func (t Timeline) measures() []measure {
	measures := []measure{
		{limitStyle, t.Limit},
		{cgStyle, func(i int) time.Duration { return t.Tuples[i].Cg }},
		{roundTripStyle, func(i int) time.Duration { return t.Tuples[i].RoundTrip }},
	}
	if t.TrueSpread {
		return append(measures, measure{trueSpreadStyle, func(i int) time.Duration { return t.Tuples[i].TrueSpread }})
	}
	return append(measures,
		measure{ceStyle, func(i int) time.Duration { return t.Tuples[i].Ce }},
		measure{deviationStyle, func(i int) time.Duration { return t.Tuples[i].ReadDeviation }})
}

// Legend names the lines of Measures.
func (t Timeline) Legend() (legend []Style) {
	for _, m := range t.measures() {
		legend = append(legend, m.Style)
	}
	return legend
}

// Measures returns a row with the measures of each tuple. Its title is the
// subject and the unit.
func (t Timeline) Measures(subject string) Row {
	unit, unitName := time.Second, "seconds"
	if t.Limit(0) < time.Second {
		unit, unitName = time.Millisecond, "milliseconds"
	}
	panel := Lines{Title: subject + " (" + unitName + ")", Marks: t.Marks}
	for _, m := range t.measures() {
		panel.Lines = append(panel.Lines, t.line(m.Style, func(i int) float64 { return float64(m.of(i)) / float64(unit) }))
	}
	return Row{Height: 240, Panels: []Panel{panel}}
}

// Count returns a low row with a whole number for each tuple, to stand under Measures.
func (t Timeline) Count(title string, bottom int, of func(sim.Figures) int) Row {
	line := t.line(Style{Color: ink}, func(i int) float64 { return float64(of(t.Tuples[i])) })
	return Row{Height: 115, Panels: []Panel{Lines{Title: title, XName: "tuple", Lines: []Line{line}, Bottom: float64(bottom), Counts: true}}}
}

// Segments returns a row with the number of segments.
func (t Timeline) Segments() Row {
	return t.Count("Segments", 0, func(f sim.Figures) int { return f.Segments })
}

func (t Timeline) line(style Style, y func(index int) float64) Line {
	points := make([]Point, len(t.Tuples))
	for i, f := range t.Tuples {
		points[i] = Point{float64(f.Seq), y(i)}
	}
	return Line{style, points}
}
