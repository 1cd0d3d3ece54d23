package link

import "github.com/prometheus/client_golang/prometheus"

// Collectors returns the mesh's metrics, with names under the given subsystem.
func (m *Mesh) Collectors(subsystem string) []prometheus.Collector {
	opts := func(name, help string) prometheus.Opts {
		return prometheus.Opts{Namespace: "sense", Subsystem: subsystem, Name: name, Help: help}
	}
	return []prometheus.Collector{
		prometheus.NewGaugeFunc(prometheus.GaugeOpts(opts("links", "Open links to agents and loop nodes.")), func() float64 {
			m.mu.Lock()
			defer m.mu.Unlock()
			return float64(m.links)
		}),
		prometheus.NewCounterFunc(prometheus.CounterOpts(opts("rejected_links_total",
			"Links refused for their certificate, or for passing a limit.")), func() float64 { return float64(m.rejected.Load()) }),
		prometheus.NewCounterFunc(prometheus.CounterOpts(opts("dropped_messages_total",
			"Messages that could not be sent, because there was no link.")), func() float64 { return float64(m.dropped.Load()) }),
	}
}
