package main

import (
	"fmt"
	"html"
	"math"
	"strings"
)

// frame is the ground that each panel shows.
var frame = box{x: -400, y: -560, width: 8000, height: 5120}

// Sizes on the page, in pixels.
const (
	pixelsPerMetre = 0.0625
	gap            = 16
	headHeight     = 54
	footHeight     = 58
)

const (
	guaranteedColour = "#f6b352"
	estimatedColour  = "#14713a"
	rawColour        = "#d12f3f"
	stationColour    = "#2563d9"

	leavesMap = "The guaranteed area may go on beyond the map."
)

type picture struct{ strings.Builder }

func (p *picture) add(format string, args ...any) { fmt.Fprintf(p, format+"\n", args...) }

// draw returns an SVG with a panel for each strike.
func draw(strikes []strike) string {
	panelWidth, panelHeight := pixel(point{float64(frame.x + frame.width), float64(frame.y)})
	width, height := gap+float64(len(strikes))*(panelWidth+gap), headHeight+panelHeight+footHeight
	var p picture
	p.add(`<svg xmlns="http://www.w3.org/2000/svg" width="%g" height="%g" viewBox="0 0 %[1]g %[2]g" font-family="sans-serif" font-size="12" fill="#1a2230">`, width, height)
	p.add(`<rect width="100%%" height="100%%" fill="white"/>`)
	for i, s := range strikes {
		p.add(`<g transform="translate(%g %d)">`, gap+float64(i)*(panelWidth+gap), headHeight)
		p.panel(s, panelWidth, panelHeight)
		p.add(`</g>`)
	}
	for i, key := range [][2]string{{guaranteedColour, "Guaranteed area"}, {estimatedColour, "Estimate area"}, {rawColour, "From raw timestamps"}} {
		p.add(`<circle cx="%d" cy="%g" r="6" fill="%s"/>`, gap+6+140*i, height-20, key[0])
		p.add(`<text x="%d" y="%g">%s</text>`, gap+18+140*i, height-16, key[1])
	}
	p.add(`</svg>`)
	return p.String()
}

func (p *picture) panel(s strike, width, height float64) {
	p.add(`<text y="-30" font-size="15" font-weight="bold">%s</text>`, html.EscapeString(s.loop))
	rows := s.guaranteed.cover(frame)
	p.add(`<text y="-11">C_g %.0f ms, C_e %.0f ms. Guaranteed area on this map: %.2f km².</text>`, math.Ceil(1000*s.cg), 1000*s.ce, squareKilometres(rows))
	p.add(`<rect width="%g" height="%g" fill="#f5f7fa" stroke="#c9d0db"/>`, width, height)

	// The areas are written in whole metres, so no rounding takes anything from them.
	left, top := pixel(point{})
	p.add(`<g transform="matrix(%g 0 0 %g %g %g)">`, pixelsPerMetre, -pixelsPerMetre, left, top)
	p.area("guaranteed", guaranteedColour, rows, 1)
	p.area("estimated", estimatedColour, s.estimated.cover(frame), 3)
	p.add(`</g>`)

	for i, station := range stations {
		x, y := pixel(station)
		p.add(`<path d="M%g %gh12m-6-6v12" stroke="%s" stroke-width="2"/>`, x-6, y, stationColour)
		p.add(`<text x="%g" y="%g" fill="%s">%s</text>`, x+7, y-6, stationColour, members[i])
	}
	for _, source := range s.raw {
		if x, y := pixel(source); x >= 0 && x <= width && y >= 0 && y <= height {
			p.add(`<circle cx="%.1f" cy="%.1f" r="4" fill="%s" stroke="white"/>`, x, y, rawColour)
		}
	}
	p.add(`<path d="M12 %gv4h%gv-4" fill="none" stroke="#5d6879"/>`, height-16, 1000*pixelsPerMetre)
	p.add(`<text x="28" y="%g" fill="#5d6879">1 km</text>`, height-18)
	if s.guaranteed.mayLeave(frame) {
		p.add(`<text y="%g" font-weight="bold">%s</text>`, height+16, leavesMap)
	}
}

// area has an outline, which closes the seams between rows and keeps a speck visible.
func (p *picture) area(class, colour string, rows []box, outlinePixels float64) {
	var path strings.Builder
	for _, row := range rows {
		fmt.Fprintf(&path, "M%d %dh%dv%dh%dz", row.x, row.y, row.width, row.height, -row.width)
	}
	p.add(`<path class="%s" d="%s" fill="%s" stroke="%[3]s" stroke-width="%g" stroke-linejoin="round"/>`, class, &path, colour, outlinePixels/pixelsPerMetre)
}

func pixel(p point) (x, y float64) {
	return (p.x - float64(frame.x)) * pixelsPerMetre, (float64(frame.y+frame.height) - p.y) * pixelsPerMetre
}

func squareKilometres(rows []box) (sum float64) {
	for _, row := range rows {
		sum += float64(row.width*row.height) / 1e6
	}
	return sum
}
