package sim

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/internal/testkit/oracle"
)

// judge puts the lines of one loop before the oracle, with the truth about them.
type judge struct {
	sim    *Sim
	oracle oracle.Judge
	// spec says in the oracle's terms what config says.
	config *control.LoopConfig
	spec   *oracle.Spec
	text   []byte
}

func newJudge(s *Sim) *judge { return &judge{sim: s, oracle: oracle.Judge{MeasuredAt: measuredAt}} }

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
	request := oracle.Request{Spec: j.spec, Left: startOfTime.Add(tuple.Left).Time(), Wall: tuple.LeftWall.Time()}
	return line, cmp.Or(j.oracle.Check(line, request), j.checkRevisions(tuple, line))
}

// checkRevisions finds a value from before an edit of its sensor's calibration
// that the request knew of. Only an agent that had not heard of it may give one.
// So a spilled value is found too, which a line shows as live.
func (j *judge) checkRevisions(tuple Tuple, line *oracle.Line) error {
	for i := range line.Members {
		m := &line.Members[i]
		got, shown := m.Number(revisionChannel)
		if !shown {
			continue
		}
		h := j.sim.hosts[hostOf(cmp.Or(m.From, m.Name))]
		least, err := strconv.Atoi(membersAt(tuple.Config, h.index)[0].Revision)
		if err != nil {
			return err
		}
		if heard, _ := slices.BinarySearch(h.revised, tuple.Left); m.Source != oracle.Cached {
			least = min(least, heard)
		}
		if int(got) < least {
			return fmt.Errorf("%s is %s, and of revision %v after revision %d", m.Name, m.Source, got, least)
		}
	}
	return nil
}

func specOf(config *control.LoopConfig) *oracle.Spec {
	spec := &oracle.Spec{
		Members: map[string][]string{}, Limit: config.Sampling.Limit, DropOverLimit: config.DropOverLimit,
		ValueTimes: config.ValueTimes, NoSubstitutes: config.Compensation.Disabled,
		MaxAge: config.Compensation.MaxAge, Channels: config.Query.Channels,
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
