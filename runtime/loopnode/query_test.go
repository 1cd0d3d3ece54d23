package loopnode

import (
	"fmt"
	"maps"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"

	"github.com/sense-operator/sense/client"
	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/runtime/sensor"
)

func TestAQueryProjectsSelectsAndTimesValues(t *testing.T) {
	b := newBench(t, "a b", "c")
	door := func(open float64) {
		b.sensors["b"].gives(sensor.Value{Channel: "door", Number: open}, sensor.Value{Channel: "a,b", Number: 2})
	}
	door(1)
	// A null that is projected away must not spoil the tuple.
	b.sensors["a"].gives(sensor.Value{Channel: "a,b", Number: 1}, sensor.Value{Channel: "empty", Number: math.NaN()})
	l := b.startLoop("lab", func(c *control.LoopConfig) {
		c.ValueTimes = true
		c.Query = control.Query{Channels: []string{"a,b"}, Where: []control.Comparison{{Member: "b", Channel: "door", Operator: control.Equal, Value: 1}}}
	})
	line := l.until(complete)
	if !strings.Contains(string(line.JSON), `"values":{"a":{"a,b":1},"b":{"a,b":2},"c":{}}`) || len(line.Tuple.Times) != 3 {
		t.Errorf("%s", line.JSON)
	}
	for member, times := range line.Tuple.Times {
		if times.Earliest.Before(*line.Tuple.Earliest) || times.Latest.Before(times.Earliest) || times.Latest.After(*line.Tuple.Latest) {
			t.Errorf("the times of %s are not within the tuple's: %s", member, line.JSON)
		}
	}

	for reason, open := range map[string]float64{"ComparisonFailed": 0, "ValueMissing": math.NaN()} {
		door(open)
		for line.Filtered == nil || line.Filtered.Reason != reason {
			before := line.Seq
			if line = l.next(); line.Seq != before+1 {
				t.Fatalf("after seq %d came %s", before, line.JSON)
			}
		}
		if line.Filtered.Member != "b" {
			t.Errorf("%s", line.JSON)
		}
	}
	door(1)
	l.until(complete)
}

// scrape returns the exported values as Prometheus would parse them.
func (l *runningLoop) scrape() (values map[string]float64, omitted float64) {
	var text strings.Builder
	for _, family := range must(l.metrics.Gather()) {
		must(expfmt.MetricFamilyToText(&text, family))
	}
	parser := expfmt.NewTextParser(model.LegacyValidation)
	families := must(parser.TextToMetricFamilies(strings.NewReader(text.String())))
	values = map[string]float64{}
	for _, m := range families["sense_loop_value"].GetMetric() {
		values[m.GetLabel()[1].GetValue()+" "+m.GetLabel()[0].GetValue()] = m.GetGauge().GetValue()
	}
	for _, m := range families["sense_loop_values_omitted"].GetMetric() {
		omitted = m.GetGauge().GetValue()
	}
	return values, omitted
}

func TestLiveValuesAreExportedOnlyOnRequestAndStayText(t *testing.T) {
	b := newBench(t, "a", "b")
	values, want := []sensor.Value{{Channel: "empty", Number: math.NaN()}}, map[string]float64{}
	for i, name := range []string{"<script>", "=1+1", "a,b", "température", "x\"} 1\nup{a=\"\\"} {
		values, want["a "+name] = append(values, sensor.Value{Channel: name, Number: float64(i)}), float64(i)
	}
	b.sensors["a"].gives(values...)
	l := b.startLoop("lab", func(c *control.LoopConfig) { c.Compensation = control.Compensation{MaxAge: time.Hour} })
	l.until(func(t *client.Tuple) bool { return len(t.Values["a"]) == len(values) && t.Values["b"] != nil })
	export := func(on bool) map[string]float64 {
		l.config.ValueMetrics = on
		b.must(l.Configure(l.config))
		l.lines = l.Backlog().Follow(l.Backlog().LastSeq())
		l.until(func(t *client.Tuple) bool { return t.Notes["a"].Source == "Live" && t.Notes["b"].Source == "Cached" })
		got, _ := l.scrape()
		return got
	}
	b.sensors["b"].gives()
	if got := export(false); len(got) > 0 {
		t.Errorf("exported unasked: %v", got)
	}
	for got := export(true); !maps.Equal(got, want); got = export(true) {
		// A later tuple, which a busy machine has spoilt, may have been scraped.
		if len(got) > 0 {
			t.Fatalf("got %v, want %v", got, want)
		}
	}
	if got := export(false); len(got) > 0 {
		t.Errorf("still exported: %v", got)
	}
}

func TestExportedValuesAreBounded(t *testing.T) {
	const members = maxValueSeries/control.MaxChannels + 8
	// One agent's buffers would not hold them all.
	hosts := make([]string, 4)
	for i := range members {
		hosts[i%len(hosts)] += fmt.Sprintf("s%03d ", i)
	}
	var values []sensor.Value
	for i := range control.MaxChannels {
		values = append(values, sensor.Value{Channel: fmt.Sprint(i)})
	}
	b := newBench(t, hosts...)
	for _, s := range b.sensors {
		s.gives(values...)
	}
	l := b.startLoop("lab", func(c *control.LoopConfig) { c.ValueMetrics, c.Sampling.Period = true, time.Second })
	for omitted := 0.0; omitted != members*control.MaxChannels-maxValueSeries; {
		l.until(complete)
		var got map[string]float64
		if got, omitted = l.scrape(); len(got) > maxValueSeries {
			t.Fatalf("%d series", len(got))
		}
	}
}
