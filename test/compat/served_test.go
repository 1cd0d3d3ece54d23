package compat

import (
	"bufio"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
	corev1 "k8s.io/api/core/v1"
)

const loopLabel = "sense.dev/loop"

func programOf(pod corev1.Pod) string { return pod.Labels["app.kubernetes.io/component"] }

// observer gathers what a site's programs serve.
type observer struct {
	*site
	seen  facts
	lines lineSet
	pods  []corev1.Pod
	// readTo has, by address, the last seq that was read.
	readTo map[string]uint64
}

// observeServed runs the samples and the scenario, which between them bring out
// every kind of line, field and metric, until it has seen enough.
func observeServed(t *testing.T, source tree, samples string, enough func(facts) bool) *observer {
	o := &observer{site: newSite(t, source), seen: facts{}, lines: lineSet{}, readTo: map[string]uint64{}}
	notABroker := httptest.NewServer(http.NotFoundHandler())
	t.Cleanup(notABroker.Close)
	o.apply(strings.ReplaceAll(read("testdata/scenario.yaml"), "BROKER", notABroker.Listener.Addr().String()))
	for _, sample := range glob(t, samples+"/*.yaml") {
		o.apply(read(sample))
	}

	deadline := time.Now().Add(patience)
	until := func(done func() bool) bool {
		for ; !done(); time.Sleep(300 * time.Millisecond) {
			if time.Now().After(deadline) {
				return false
			}
			o.look()
		}
		return true
	}
	await := func(subject string) {
		if !until(func() bool { return o.seen.has(subject) }) {
			t.Errorf("waited in vain for %q", subject)
		}
	}
	find := func(match func(corev1.Pod) bool) corev1.Pod {
		i := slices.IndexFunc(o.pods, match)
		if i < 0 {
			t.Fatal("a pod of the scenario does not run")
		}
		return o.pods[i]
	}

	await("loop default/lab gives a complete tuple")
	await("loop default/fading gives a complete tuple")
	agent := find(func(pod corev1.Pod) bool { return pod.Name == "agent-pi-04" })
	loopNode := find(func(pod corev1.Pod) bool { return pod.Labels[loopLabel] == "lab" })
	o.probeRoutes(o.seen, agent, loopNode)
	// The first leaves a cached value, and the second is a replacement for the manager to count.
	check(o.api.Delete(t.Context(), &agent))
	check(o.api.Delete(t.Context(), &loopNode))
	await("line Gap")
	until(func() bool { return enough(o.seen) })
	return o
}

// look asks every program once. One that does not answer may still be starting;
// if it never does, its facts are missed.
func (o *observer) look() {
	o.pods = o.tend()
	o.scrape("manager", o.managerIP)
	for _, pod := range o.pods {
		o.scrape(programOf(pod), pod.Status.PodIP)
		if pod.Labels[loopLabel] != "" {
			stream := o.streamPort(pod)
			o.readStatus(stream)
			o.readLines(stream)
		}
	}
	o.lines.describe(o.seen)
}

func (p port) get(path string, use func(*http.Response)) {
	if response, err := p.do(http.MethodGet, path, ""); err == nil {
		defer response.Body.Close()
		if response.StatusCode == http.StatusOK {
			use(response)
		}
	}
}

func (o *observer) scrape(program, ip string) {
	opsPort(program, ip).get("/metrics", func(response *http.Response) {
		parser := expfmt.NewTextParser(model.UTF8Validation)
		families, err := parser.TextToMetricFamilies(response.Body)
		if err != nil {
			return
		}
		for name, family := range families {
			if !strings.HasPrefix(name, "sense_") {
				continue
			}
			subject := "metric " + program + " " + name
			for _, series := range family.GetMetric() {
				form := strings.ToLower(family.GetType().String())
				for _, label := range series.GetLabel() {
					form += ", by " + label.GetName()
					o.seen.add(fmt.Sprintf("%s{%s=%q}", subject, label.GetName(), label.GetValue()))
				}
				for _, bucket := range series.GetHistogram().GetBucket() {
					form += fmt.Sprint(" ", bucket.GetUpperBound())
				}
				o.seen.add(subject, form)
			}
		}
	})
}

// readStatus lets a field have further types, since it may be caught in any state.
func (o *observer) readStatus(stream port) {
	stream.get("/v1/status?history=true", func(response *http.Response) {
		var status any
		if json.NewDecoder(response.Body).Decode(&status) == nil {
			walk("status", status, func(path string, value any) {
				if value != nil {
					o.seen.add(path + " can be " + jsonType(value))
				}
			})
		}
	})
}

// readLines reads what is new, and then the run's first line, which in time is a Gap.
func (o *observer) readLines(stream port) {
	var run string
	var last uint64
	stream.get("/v1/tuples", func(response *http.Response) {
		run = response.Header.Get("Sense-Run")
		last, _ = strconv.ParseUint(response.Header.Get("Sense-After"), 10, 64) // At 0 nothing is read.
	})
	read := func(after, upTo uint64) {
		stream.get(fmt.Sprintf("/v1/tuples?run=%s&after=%d", run, after), func(response *http.Response) {
			for text := bufio.NewScanner(response.Body); after < upTo && text.Scan(); {
				var line struct {
					Loop     string
					Seq      uint64
					Complete bool
				}
				if err := json.Unmarshal(text.Bytes(), &line); err != nil {
					return // The connection was cut.
				}
				if o.lines.add(text.Text()); line.Complete {
					o.seen.add("loop " + line.Loop + " gives a complete tuple")
				}
				after = line.Seq
			}
		})
	}
	if last > o.readTo[stream.url] {
		read(o.readTo[stream.url], last)
		read(0, 1)
		o.readTo[stream.url] = last
	}
}
