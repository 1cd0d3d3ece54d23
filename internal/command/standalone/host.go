package standalone

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"reflect"
	"slices"
	"time"

	"github.com/sense-operator/sense/api/v1alpha1"
	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/internal/protocol/identity"
	"github.com/sense-operator/sense/internal/resource/manifest"
	"github.com/sense-operator/sense/runtime/sensoragent"
)

// openTimeout bounds the wait for first reads. The slowest simulated one takes a minute.
const openTimeout = 90 * time.Second

// host is one nodeName and its agent.
type host struct {
	name    string
	sensors []control.Sensor
	stopped bool
	// agent is nil until it starts and while it is stopped. Its address outlives
	// it, as that of a crashed Pi does.
	agent   *sensoragent.Agent
	address string
	given   control.AgentConfig
	// failing has the reason last logged for each sensor that does not work.
	failing map[string]string
}

func (f *Fleet) setHosts(sensors map[string][]control.Sensor) {
	for name, h := range f.hosts {
		if _, stays := sensors[name]; stays {
			continue
		}
		if h.agent != nil {
			f.drain(h.agent)
		}
		delete(f.hosts, name)
	}
	for name, list := range sensors {
		if f.hosts[name] == nil {
			f.hosts[name] = &host{name: name}
		}
		f.hosts[name].sensors = list
	}
}

func (f *Fleet) ensureAgent(h *host) error {
	if h.agent != nil || h.stopped {
		return nil
	}
	credentials, err := f.authority.Credentials(identity.Agent(h.name))
	if err != nil {
		return err
	}
	agent, err := sensoragent.Start(sensoragent.Options{
		Host: h.name, Listen: listenAddress, Credentials: credentials, Logger: f.daemonLog.With("agent", h.name), SysfsRoot: f.sysfsRoot,
	})
	if err != nil {
		return fmt.Errorf("starting the agent of %s: %w", h.name, err)
	}
	h.agent, h.address, h.given = agent, agent.Address(), control.AgentConfig{}
	return nil
}

func (h *host) configure(assignments []control.Assignment) error {
	config := control.AgentConfig{Sensors: h.sensors, Assignments: assignments}
	if h.agent == nil || reflect.DeepEqual(config, h.given) {
		return nil
	}
	if err := h.agent.Configure(config); err != nil {
		return fmt.Errorf("the agent of %s: %w", h.name, err)
	}
	h.given = config
	return nil
}

// StopAgent stops a host's agent and tells no other daemon, as if its Pi had gone
// away. It stays stopped, also across Apply, until StartAgent.
func (f *Fleet) StopAgent(host string) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	h, err := f.host(host)
	if err != nil {
		return err
	}
	if h.agent != nil {
		f.closeDaemon(h.agent)
	}
	h.agent, h.stopped = nil, true
	return nil
}

// StartAgent gives a stopped host a fresh agent, on a new port.
func (f *Fleet) StartAgent(host string) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	h, err := f.host(host)
	if err != nil {
		return err
	}
	h.stopped = false
	return f.sync()
}

func (f *Fleet) host(name string) (*host, error) {
	if f.closed {
		return nil, errClosed
	}
	if f.hosts[name] == nil {
		return nil, fmt.Errorf("no SensorNode has the nodeName %q", name)
	}
	return f.hosts[name], nil
}

// Sensors returns what the running agents report, host by host.
func (f *Fleet) Sensors() []control.SensorReport {
	f.mu.Lock()
	defer f.mu.Unlock()
	var reports []control.SensorReport
	for _, name := range slices.Sorted(maps.Keys(f.hosts)) {
		if agent := f.hosts[name].agent; agent != nil {
			reports = append(reports, agent.Report().Sensors...)
		}
	}
	return reports
}

// awaitSensors returns once every sensor is ready, or one has failed.
func (f *Fleet) awaitSensors(ctx context.Context) error {
	deadline := time.Now().Add(openTimeout)
	for pause := time.Millisecond; ; pause = min(2*pause, pollInterval) {
		var failed manifest.Problems
		waiting := false
		for _, s := range f.Sensors() {
			switch {
			case s.Ready:
			case opening(s) && time.Now().Before(deadline):
				waiting = true
			default:
				failed = append(failed, problem(v1alpha1.SensorNodeKind, s.Namespace, s.Name, fmt.Sprintf("spec.driver: %s: %s", s.Reason, s.Message)))
			}
		}
		if len(failed) > 0 {
			return failed
		}
		if !waiting {
			return nil
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause):
		}
	}
}

// opening reports whether the agent has yet to learn if the sensor works.
func opening(s control.SensorReport) bool { return s.Reason == control.SensorStarting }

func (h *host) logHealth(log *slog.Logger) {
	if h.agent == nil {
		return
	}
	failing := map[string]string{}
	for _, s := range h.agent.Report().Sensors {
		name := s.Namespace + "/" + s.Name
		before, failed := h.failing[name]
		switch {
		case s.Ready && failed:
			log.Info("sensor works again", "sensor", name)
		case s.Ready:
		case opening(s):
			if failed {
				failing[name] = before
			}
		default:
			if failing[name] = s.Reason; s.Reason != before {
				log.Warn(s.Message, "sensor", name, "reason", s.Reason)
			}
		}
	}
	h.failing = failing
}
