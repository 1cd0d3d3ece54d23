package main

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/sense-operator/sense/api/v1alpha1"
	"github.com/sense-operator/sense/client"
	"github.com/sense-operator/sense/internal/command/standalone"
	"github.com/sense-operator/sense/internal/resource/manifest"
)

var source = point{3456, 1234}

func arrivalsFrom(p point) (arrivals [3]float64) {
	for i, station := range stations {
		arrivals[i] = p.distance(station) / speedOfSound
	}
	return arrivals
}

func exactly(arrivals [3]float64) (a area) {
	for i, at := range arrivals {
		a[i] = interval{at, at}
	}
	return a
}

var guaranteedPath = regexp.MustCompile(`class="guaranteed" d="([^"]*)"`)

// shows reads a picture as a person would: on the map the position is in the
// guaranteed area, and off it the picture must say that the area goes on.
func shows(t *testing.T, svg string, p point) bool {
	within := func(b box) bool {
		return p.x >= float64(b.x) && p.x <= float64(b.x+b.width) && p.y >= float64(b.y) && p.y <= float64(b.y+b.height)
	}
	if !within(frame) {
		return strings.Contains(svg, leavesMap)
	}
	for row := range strings.FieldsFuncSeq(guaranteedPath.FindStringSubmatch(svg)[1], func(r rune) bool { return r == 'z' }) {
		var b box
		if _, err := fmt.Sscanf(row, "M%d %dh%dv%d", &b.x, &b.y, &b.width, &b.height); err != nil {
			t.Fatal(err)
		}
		if within(b) {
			return true
		}
	}
	return false
}

func TestExactTimesGiveTheAppendixAnswer(t *testing.T) {
	got := locate([3]float64{647.37 / speedOfSound, 687.40 / speedOfSound, 0})
	if len(got) != 1 || got[0].distance(source) > 0.05 {
		t.Errorf("got %v", got)
	}
	svg := draw([]strike{{guaranteed: exactly(arrivalsFrom(source))}})
	if !shows(t, svg, source) || shows(t, svg, point{3456, 1274}) || strings.Contains(svg, leavesMap) {
		t.Errorf("exact times should give a speck at the source:\n%s", svg)
	}
}

func TestBothSolutionsAreShown(t *testing.T) {
	// Behind a station the hyperbolas cross twice: here once on the map and once off it.
	arrivals := arrivalsFrom(point{4250, 4400})
	sources := locate(arrivals)
	if len(sources) != 2 {
		t.Fatalf("got %v", sources)
	}
	svg := draw([]strike{{guaranteed: exactly(arrivals)}})
	for _, p := range sources {
		if !shows(t, svg, p) {
			t.Errorf("%v is not shown", p)
		}
	}
}

// The appendix joins six corners by straight lines. Around its own source the
// true edges happen to bow inward, but elsewhere they do not.
func TestTheAreaIsNotThePapersHexagon(t *testing.T) {
	const width = 2
	inside := point{1500, 1000}
	exact := arrivalsFrom(inside)
	at := func(late [3]float64) point {
		return locate([3]float64{exact[0] + width*late[0], exact[1] + width*late[1], exact[2] + width*late[2]})[0]
	}
	var a area
	for i := range a {
		a[i] = interval{exact[i], exact[i] + width}
	}
	svg := draw([]strike{{guaranteed: a}})
	corners := [][3]float64{{1, 0, 0}, {1, 1, 0}, {0, 1, 0}, {0, 1, 1}, {0, 0, 1}, {1, 0, 1}}
	var bulge float64
	for i, from := range corners {
		to := corners[(i+1)%len(corners)]
		p, q, middle := at(from), at(to), at([3]float64{(from[0] + to[0]) / 2, (from[1] + to[1]) / 2, (from[2] + to[2]) / 2})
		side := func(r point) float64 { return ((q.x-p.x)*(r.y-p.y) - (q.y-p.y)*(r.x-p.x)) / p.distance(q) }
		bulge = max(bulge, -side(middle)*math.Copysign(1, side(inside)))
		if !shows(t, svg, middle) {
			t.Errorf("%v fits, and is not shown", middle)
		}
	}
	if t.Logf("a position that fits lies %.1f m outside the hexagon", bulge); bulge < cell {
		t.Error("the hexagon would do")
	}
}

func storm(t *testing.T, edit func(*v1alpha1.SimulatedDriver), visit func(client.Line) (done bool)) {
	objects, _, err := manifest.Load([]string{"storm.yaml"}, nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, node := range objects.Nodes {
		edit(node.Spec.Driver.Simulated)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	fleet, err := standalone.Start(ctx, objects, standalone.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer fleet.Close()
	if err := fleet.Each(ctx, func(line client.Line) (bool, error) { return visit(line), nil }); err != nil {
		t.Fatal(err)
	}
}

func TestTheStormIsLocated(t *testing.T) {
	t.Parallel()
	var input bytes.Buffer
	heard := map[string]strike{}
	storm(t, func(*v1alpha1.SimulatedDriver) {}, func(line client.Line) bool {
		fmt.Fprintf(&input, "%s\n", line.JSON)
		if s, ok := strikeOf(line.Loop, line.Tuple); ok && line.Seq > warmUp {
			heard[line.Loop] = s
		}
		return len(heard) == 2
	})
	exact := arrivalsFrom(source)
	wrong := locate([3]float64{exact[0], exact[1] - 2, exact[2] + 2})[0]
	for loop, s := range heard {
		var svg strings.Builder
		if err := run([]string{loop}, bytes.NewReader(input.Bytes()), &svg); err != nil {
			t.Fatal(err)
		}
		if !shows(t, svg.String(), source) || len(s.raw) == 1 && s.raw[0].distance(wrong) > 1 {
			t.Errorf("%s: %+v", loop, s)
		}
	}
	if err := run([]string{"default/other"}, &input, nil); !strings.Contains(fmt.Sprint(err), "ended before loop default/other") {
		t.Errorf("got %v", err)
	}
}

// Each strike takes its intervals and its instants of reading from a real tuple.
// TrueTime tells the test those instants, and the consumer sees only stopwatches.
func TestAThousandStrikesLieInTheGuaranteedArea(t *testing.T) {
	t.Parallel()
	var lines []client.Line
	storm(t, func(d *v1alpha1.SimulatedDriver) {
		d.Signal, d.LinkDelay.Duration = v1alpha1.SignalTrueTime, d.LinkDelay.Duration/4
	}, func(line client.Line) bool {
		if line.Tuple != nil && line.Tuple.Complete && line.Tuple.CgSeconds != nil {
			lines = append(lines, line)
		}
		return len(lines) == 60
	})
	random := rand.New(rand.NewPCG(1, 2))
	canFail := false
	for n := range 1000 {
		// About a third are off the map.
		p := point{-1400 + 10000*random.Float64(), -1200 + 6400*random.Float64()}
		line := lines[n%len(lines)]
		tuple := *line.Tuple
		tuple.Values = map[string]client.Channels{}
		struck := float64(tuple.Time.Unix()) - 45 - 60*random.Float64()
		for i, arrival := range arrivalsFrom(p) {
			rate := 1 + drift*float64(2*random.IntN(2)-1)
			tuple.Values[members[i]] = client.Channels{"value": new((*line.Tuple.Values[members[i]]["value"] - struck - arrival) * rate)}
		}
		s, ok := strikeOf(line.Loop, &tuple)
		if !ok || !shows(t, draw([]strike{s}), p) {
			t.Fatalf("strike %d at %v is outside %+v, from %s", n, p, s, line.JSON)
		}
		// The check can fail: it does when the reads are taken to be simultaneous.
		if !canFail {
			for i, member := range members {
				s.guaranteed[i] = interval{-*tuple.Values[member]["value"], -*tuple.Values[member]["value"]}
			}
			canFail = !shows(t, draw([]strike{s}), p)
		}
	}
	if !canFail {
		t.Error("even an area with no allowance held every strike")
	}
}

// Real reads are seldom at the very ends of their intervals. These all are.
func TestPositionsOnTheEdgeAreShown(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(3, 4))
	for n := range 1000 {
		p := point{-1400 + 10000*random.Float64(), -1200 + 6400*random.Float64()}
		if n%10 == 0 {
			p = point{p.x * 100, p.y * 100}
		}
		tuple := client.Tuple{Time: time.Unix(1e9, 0), CgSeconds: new(0.0), CeSeconds: new(0.0), Values: map[string]client.Channels{}, Times: map[string]client.Interval{}}
		tuple.Earliest, tuple.Latest = &tuple.Time, &tuple.Time
		arrivals := arrivalsFrom(p)
		now := max(arrivals[0], arrivals[1], arrivals[2]) + 60*random.Float64()
		for i, member := range members {
			width := time.Duration(math.Pow(10, 5+4.5*random.Float64()))
			read, rate := client.Interval{Earliest: tuple.Time, Latest: tuple.Time.Add(width)}, 1-drift
			if random.IntN(2) == 0 {
				read, rate = client.Interval{Earliest: tuple.Time.Add(-width), Latest: tuple.Time}, 1+drift
			}
			tuple.Times[member], tuple.Values[member] = read, client.Channels{"value": new((now - arrivals[i]) * rate)}
		}
		if s, ok := strikeOf("edge", &tuple); !ok || !shows(t, draw([]strike{s}), p) {
			t.Fatalf("strike %d at %v is outside %+v", n, p, s)
		}
	}
}
