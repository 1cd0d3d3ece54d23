package main

import "math"

// speedOfSound is in metres a second. All lengths are in metres.
const speedOfSound = 343

type point struct{ x, y float64 }

func (p point) distance(q point) float64 {
	dx, dy := p.x-q.x, p.y-q.y
	return math.Sqrt(dx*dx + dy*dy)
}

// stations are where the paper's appendix puts s1, s2 and s3.
var stations = [3]point{{100, 200}, {7000, 1000}, {4200, 4000}}

// locate returns the sources whose thunder reaches the stations at these times.
// Two hyperbolas cross in none, one or two places.
func locate(arrivals [3]float64) []point {
	// With s3 as the origin and a as the source's distance from it, the source p
	// has |p - s|² = (a + d)² for each other station s. Taking off |p|² = a² leaves
	// 2 p·s = |s|² - d² - 2ad, so p = base + a·slope.
	origin := stations[2]
	s1, s2 := point{stations[0].x - origin.x, stations[0].y - origin.y}, point{stations[1].x - origin.x, stations[1].y - origin.y}
	d1, d2 := speedOfSound*(arrivals[0]-arrivals[2]), speedOfSound*(arrivals[1]-arrivals[2])
	dot := func(p, q point) float64 { return p.x*q.x + p.y*q.y }
	solve := func(along1, along2 float64) point {
		determinant := s1.x*s2.y - s1.y*s2.x
		return point{(along1*s2.y - along2*s1.y) / determinant, (along2*s1.x - along1*s2.x) / determinant}
	}
	base, slope := solve((dot(s1, s1)-d1*d1)/2, (dot(s2, s2)-d2*d2)/2), solve(-d1, -d2)

	// |p|² = a² is then a quadratic in a, solved in the form that survives a zero square term.
	square, half, constant := dot(slope, slope)-1, dot(base, slope), dot(base, base)
	q := -(half + math.Copysign(math.Sqrt(half*half-square*constant), half))
	var sources []point
	for _, a := range []float64{constant / q, q / square} {
		// Squaring let in roots with a negative distance. NaN fails this too.
		if a >= max(0, -d1, -d2) && !math.IsInf(a, 0) {
			sources = append(sources, point{origin.x + base.x + a*slope.x, origin.y + base.y + a*slope.y})
		}
	}
	return sources
}

// interval holds a time, in seconds from any origin that all three share.
type interval struct{ earliest, latest float64 }

// area is every position that fits an interval of arrival at each station.
//
// Its edges are hyperbolas, it may have two parts, and it may have no end. So it
// is not built from corners: a place is left out only on proof that it cannot fit.
type area [3]interval

// misfit bounds, over the disc around centre, by how many metres a position
// breaks its worst constraint. A position fits if that is not above zero.
func (a area) misfit(centre point, radius float64) (least, greatest float64) {
	var distances [3]float64
	for i, station := range stations {
		distances[i] = centre.distance(station)
	}
	least, greatest = math.Inf(-1), math.Inf(-1)
	// One time of the strike suits all three intervals exactly if one suits each pair.
	for i := range stations {
		j := (i + 1) % len(stations)
		further := distances[i] - distances[j]
		excess := max(further-speedOfSound*(a[i].latest-a[j].earliest), speedOfSound*(a[i].earliest-a[j].latest)-further)
		// The gradient of further is the difference of two unit vectors. It is at most
		// 2, and far away at most 2·baseline / (sum of distances), by Dunkl and Williams.
		baseline := stations[i].distance(stations[j])
		change := radius * 2 * baseline / max(distances[i]+distances[j]-2*radius, baseline)
		least, greatest = max(least, excess-change), max(greatest, excess+change)
	}
	return least, greatest
}

// box is a rectangle from its south-west corner, in whole metres.
type box struct{ x, y, width, height int }

func (b box) disc() (centre point, radius float64) {
	corner := point{float64(b.x), float64(b.y)}
	centre = point{corner.x + float64(b.width)/2, corner.y + float64(b.height)/2}
	return centre, centre.distance(corner)
}

func (b box) holds(inner box) bool {
	return inner.x >= b.x && inner.y >= b.y && inner.x+inner.width <= b.x+b.width && inner.y+inner.height <= b.y+b.height
}

// cell is the side of the squares that an area is drawn in.
const cell = 10

// cover returns rows of cells that together hold all of the area within the
// frame, whose sides are multiples of cell.
func (a area) cover(frame box) (rows []box) {
	var search func(box)
	search = func(b box) {
		switch least, greatest := a.misfit(b.disc()); {
		case least > 0:
		case greatest > 0 && b.width > cell:
			half := b.width / cell / 2 * cell
			search(box{b.x, b.y, half, cell})
			search(box{b.x + half, b.y, b.width - half, cell})
		case len(rows) > 0 && rows[len(rows)-1].y == b.y && rows[len(rows)-1].x+rows[len(rows)-1].width == b.x:
			rows[len(rows)-1].width += b.width
		default:
			rows = append(rows, b)
		}
	}
	for y := frame.y; y < frame.y+frame.height; y += cell {
		search(box{frame.x, y, frame.width, cell})
	}
	return rows
}

// world reaches further than any place on Earth.
var world = box{-1 << 25, -1 << 25, 1 << 26, 1 << 26}

// mayLeave is false only if no position outside the frame fits.
func (a area) mayLeave(frame box) bool {
	var search func(box) bool
	search = func(b box) bool {
		least, greatest := a.misfit(b.disc())
		if least > 0 || frame.holds(b) {
			return false
		}
		if greatest-least < cell {
			return true
		}
		side := b.width / 2
		return search(box{b.x, b.y, side, side}) || search(box{b.x + side, b.y, side, side}) ||
			search(box{b.x, b.y + side, side, side}) || search(box{b.x + side, b.y + side, side, side})
	}
	return search(world)
}
