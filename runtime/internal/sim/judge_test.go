package sim

import (
	"time"

	"github.com/sense-operator/sense/internal/control"
	"github.com/sense-operator/sense/internal/testkit/oracle"
)

// judge puts the lines of one loop before the oracle, with the truth about them.
type judge struct {
	oracle oracle.Judge
	// spec says in the oracle's terms what config says.
	config *control.LoopConfig
	spec   *oracle.Spec
	text   []byte
}

func newJudge() *judge { return &judge{oracle: oracle.Judge{MeasuredAt: measuredAt}} }

func measuredAt(m *oracle.Member) (time.Time, bool) {
	number, ok := m.Number(timeChannel)
	return startOfTime.Add(trueTime(number)).Time(), ok
}

// check returns the line as a reader would see it.
func (j *judge) check(tuple Tuple) (*oracle.Line, error) {
	j.text = tuple.AppendJSON(j.text[:0])
	line, err := oracle.Parse(j.text)
	if err != nil {
		return nil, err
	}
	if tuple.Config != j.config {
		j.config, j.spec = tuple.Config, specOf(tuple.Config)
	}
	return line, j.oracle.Check(line, oracle.Request{Spec: j.spec, Left: startOfTime.Add(tuple.Left).Time(), Wall: tuple.LeftWall.Time()})
}

func specOf(config *control.LoopConfig) *oracle.Spec {
	spec := &oracle.Spec{
		Members: map[string][]string{}, Limit: config.Sampling.Limit, DropOverLimit: config.DropOverLimit,
		ValueTimes: config.ValueTimes, NoSubstitutes: config.Compensation.Disabled, Channels: config.Query.Channels,
	}
	for _, stop := range config.Stops {
		for _, m := range stop.Members {
			if !m.Standby {
				spec.Members[m.Name] = m.Alternatives
			}
		}
	}
	for _, c := range config.Query.Where {
		spec.Where = append(spec.Where, oracle.Comparison{Member: c.Member, Channel: c.Channel, Operator: string(c.Operator), Value: c.Value})
	}
	return spec
}
