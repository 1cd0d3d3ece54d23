package translate

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/sense-operator/sense/api/v1alpha1"
	"github.com/sense-operator/sense/internal/protocol/control"
)

const (
	// defaultPeriodRange is maxPeriod over minPeriod, where the user gave no maxPeriod.
	defaultPeriodRange = 10
	longestPeriod      = 24 * time.Hour
)

func setQuery(config *control.LoopConfig, query v1alpha1.Query, members []member) error {
	config.Query.Channels = slices.Clone(query.Channels)
	for i, c := range query.Where {
		field := fmt.Sprintf("spec.query.where[%d]", i)
		if err := checkSelected(field, c.Member, members); err != nil {
			return err
		}
		value, err := number(field+".value", c.Value)
		if err != nil {
			return err
		}
		config.Query.Where = append(config.Query.Where, control.Comparison{
			Member: c.Member, Channel: c.Channel, Operator: control.Operator(c.Operator), Value: value,
		})
	}
	return nil
}

func setAdaptive(config *control.LoopConfig, spec *v1alpha1.SensingLoopSpec, members []member) error {
	a := spec.Adaptive
	if a == nil {
		return nil
	}
	if err := checkSelected("spec.adaptive", a.Member, members); err != nil {
		return err
	}
	if kept := spec.Query.Channels; len(kept) > 0 && !slices.Contains(kept, a.Channel) {
		return problemf(v1alpha1.ReasonInvalidQuery,
			"spec.adaptive.channel: %q never reaches the loop node, since spec.query.channels leaves it out; add it there", a.Channel)
	}
	tolerance, err := number("spec.adaptive.tolerance", a.Tolerance)
	if err != nil {
		return err
	}
	least := cmp.Or(a.MinPeriod.Duration, spec.Period.Duration)
	greatest := cmp.Or(a.MaxPeriod.Duration, min(defaultPeriodRange*least, longestPeriod))
	if greatest < least {
		return problemf(v1alpha1.ReasonInvalidQuery,
			"spec.adaptive.maxPeriod: %s is shorter than spec.period, %s, which is the default of minPeriod; set minPeriod too", greatest, least)
	}
	config.Sampling.Period = greatest
	config.Adaptive = control.Adaptive{Member: a.Member, Channel: a.Channel, Rule: control.Rule(a.Rule), Tolerance: tolerance, MinPeriod: least}
	return nil
}

func checkSelected(field, name string, members []member) error {
	if slices.ContainsFunc(members, func(m member) bool { return m.Name == name && !m.Standby }) {
		return nil
	}
	var selected []string
	for _, m := range members {
		if !m.Standby {
			selected = append(selected, m.Name)
		}
	}
	return problemf(v1alpha1.ReasonInvalidQuery,
		"%s.member: the loop selects no SensorNode %q; label it to match spec.selector, or name a member: %s", field, name, quoteSome(selected))
}

func number(field string, text v1alpha1.Decimal) (float64, error) {
	value, err := strconv.ParseFloat(string(text), 64)
	if err != nil {
		return 0, problemf(v1alpha1.ReasonInvalidQuery, "%s: %q must be a number, such as \"21.5\"", field, text)
	}
	return value, nil
}
