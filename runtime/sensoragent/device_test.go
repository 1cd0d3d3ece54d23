package sensoragent

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/sense-operator/sense/runtime/internal/clock"
	"github.com/sense-operator/sense/runtime/internal/proof"
	"github.com/sense-operator/sense/runtime/sensor"
)

// scriptedSensor takes a second to give what the test has set.
type scriptedSensor struct {
	clock     *heldClock
	staleness time.Duration
	err       error
}

func (*scriptedSensor) Traits() sensor.Traits { return sensor.Traits{Instant: true} }
func (*scriptedSensor) Close() error          { return nil }

func (s *scriptedSensor) Read(context.Context) (sensor.Reading, error) {
	s.clock.now.Add(int64(time.Second))
	return sensor.Reading{Values: []sensor.Value{{Channel: "v"}}, Staleness: s.staleness}, s.err
}

func TestEachReadIsStampedWithItsCallAndItsOwnStaleness(t *testing.T) {
	s := &scriptedSensor{clock: &heldClock{}}
	agent := startWith(t, s.clock, s)
	agent.mu.Lock()
	defer agent.mu.Unlock()
	for i, step := range []struct {
		staleness time.Duration
		err       error
		failure   string
	}{
		{time.Minute, nil, ""}, {0, errors.New("no answer"), "ReadFailed"}, {time.Hour, nil, ""}, {0, nil, ""},
		{-1, nil, "InvalidReading"}, {time.Second, nil, ""},
	} {
		s.staleness, s.err = step.staleness, step.err
		called, d := clock.Raw(s.clock.now.Load()), agent.devices[0]
		d.readInstantly()
		want := proof.Interval{Earliest: called.Add(-max(step.staleness, 0)), Latest: called.Add(time.Second)}
		if got := d.reading; got.Measured.Interval != want || got.Failure != step.failure {
			t.Errorf("read %d: %+v, want it within %v and the failure %q", i, got, want, step.failure)
		}
	}
}
