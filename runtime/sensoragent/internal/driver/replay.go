package driver

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/runtime/sensor"
)

func init() { register("replay", newReplay) }

// replay shows each row of a table for one interval, from its first read on.
type replay struct {
	control.ReplayParams
	start  time.Time
	values []sensor.Value
}

func newReplay(_ *Host, p control.ReplayParams) (sensor.Sensor, error) {
	ragged := slices.ContainsFunc(p.Rows, func(row []*float64) bool { return len(row) != len(p.Columns) })
	if p.Interval <= 0 || len(p.Rows) == 0 || ragged {
		return nil, errors.New("a replay needs an interval, and at least one row with a cell for each column")
	}
	r := &replay{ReplayParams: p}
	for _, column := range p.Columns {
		r.values = append(r.values, sensor.Value{Channel: column})
	}
	return r, nil
}

func (r *replay) Traits() sensor.Traits { return sensor.Traits{Instant: true, Channels: len(r.values)} }

func (r *replay) Read(context.Context) (sensor.Reading, error) {
	if r.start.IsZero() {
		r.start = time.Now()
	}
	row := r.Rows[int64(time.Since(r.start)/r.Interval)%int64(len(r.Rows))]
	for i, cell := range row {
		if r.values[i].Number = math.NaN(); cell != nil {
			r.values[i].Number = *cell
		}
	}
	return sensor.Reading{Values: r.values}, nil
}

func (r *replay) Close() error { return nil }
