package loopnode

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/sense-operator/sense/runtime/internal/loopcore/tuple"
)

const metricPrefix = "sense_loop_"

func describe(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc(metricPrefix+name, help, labels, nil)
}

// metrics are those that are updated for each outcome. The others are read
// from the core when they are scraped.
type metrics struct {
	outcomes                       *prometheus.CounterVec
	overLimit, incomplete          prometheus.Counter
	cg, ce, roundTrip, tupleDelays prometheus.Histogram
	// unopened counts messages without a good envelope.
	unopened uint64
}

func newMetrics() *metrics {
	counter := func(name, help string) prometheus.CounterOpts {
		return prometheus.CounterOpts{Name: metricPrefix + name + "_total", Help: help}
	}
	histogram := func(name, help string) prometheus.Histogram {
		return prometheus.NewHistogram(prometheus.HistogramOpts{
			Name: metricPrefix + name + "_seconds", Help: help, Buckets: prometheus.ExponentialBuckets(0.00025, 2, 18),
		})
	}
	m := &metrics{
		outcomes:    prometheus.NewCounterVec(counter("lines", "Requests that have ended, by the kind of their line."), []string{"kind"}),
		overLimit:   prometheus.NewCounter(counter("tuples_over_limit", "Tuples with a C_g over the limit, or with none; dropped ones too.")),
		incomplete:  prometheus.NewCounter(counter("tuples_incomplete", "Tuples with a value that is not live, or a null channel.")),
		cg:          histogram("coherence_guarantee", "C_g of each tuple."),
		ce:          histogram("coherence_estimate", "C_e of each tuple."),
		roundTrip:   histogram("round_trip", "The longest round trip of each tuple."),
		tupleDelays: histogram("latency", "The time from each tuple's request time to its emission."),
	}
	for _, kind := range []tuple.Kind{tuple.Tuple, tuple.Dropped, tuple.Filtered} {
		m.outcomes.WithLabelValues(string(kind))
	}
	return m
}

func (m *metrics) observe(o *tuple.Outcome) {
	m.outcomes.WithLabelValues(string(o.Kind)).Inc()
	if o.Kind == tuple.Filtered {
		return
	}
	m.tupleDelays.Observe(o.Latency.Seconds())
	if !o.WithinLimit {
		m.overLimit.Inc()
	}
	if !o.Complete {
		m.incomplete.Inc()
	}
	if o.Bounded {
		m.cg.Observe(o.Cg.Seconds())
		m.ce.Observe(o.Ce.Seconds())
		m.roundTrip.Observe(o.RoundTrip.Seconds())
	}
}

func (n *Node) collectors() []prometheus.Collector {
	locked := func(read func() float64) func() float64 {
		return func() float64 {
			n.mu.Lock()
			defer n.mu.Unlock()
			return read()
		}
	}
	counter := func(name, help string, read func() uint64) prometheus.Collector {
		return prometheus.NewCounterFunc(prometheus.CounterOpts{Name: metricPrefix + name + "_total", Help: help},
			locked(func() float64 { return float64(read()) }))
	}
	gauge := func(name, help string, read func() float64) prometheus.Collector {
		return prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: metricPrefix + name, Help: help}, locked(read))
	}
	m, c := n.metrics, n.core
	return append(n.mesh.Collectors("loop"),
		m.outcomes, m.overLimit, m.incomplete, m.cg, m.ce, m.roundTrip, m.tupleDelays, n.outputs, &n.values,
		counter("requests", "Requests issued.", func() uint64 { return c.Counters().Requests }),
		counter("skipped_ticks", "Ticks without a request: missed, or with too many in flight.", func() uint64 { return c.Counters().SkippedTicks }),
		counter("retries", "Legs sent for members that a request had missed.", func() uint64 { return c.Counters().Retries }),
		counter("malformed_messages", "Messages that could not be decoded.", func() uint64 { return c.Counters().Malformed + m.unopened }),
		gauge("requests_in_flight", "Requests that have not ended.", func() float64 { return float64(c.View().Gauges().InFlight) }),
		gauge("segments", "Segments in the plan.", func() float64 { return float64(c.View().Gauges().Segments) }),
		gauge("members", "Members of the loop.", func() float64 { return float64(c.View().Gauges().Members) }),
		gauge("members_unreachable", "Members whose agent does not answer.", func() float64 { return float64(c.View().Gauges().Unreachable) }),
		gauge("period_seconds", "The present time between requests, or 0 while none are issued.", func() float64 { return c.View().Gauges().Period.Seconds() }),
		gauge("coherence_limit_seconds", "The loop's spec.maxCoherenceGuarantee.", func() float64 { return c.View().Gauges().Limit.Seconds() }),
	)
}
