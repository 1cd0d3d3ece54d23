package translate

import (
	"maps"
	"slices"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"

	"github.com/sense-operator/sense/api/v1alpha1"
	"github.com/sense-operator/sense/internal/protocol/control"
)

type member struct {
	control.Member
	place control.Place
}

func newMember(node *v1alpha1.SensorNode) member {
	return member{control.Member{Name: node.Name, Revision: revision(node)}, control.Place{Host: node.Spec.NodeName, Station: station(node)}}
}

// resolveMembers returns the selected nodes and their standbys, sorted by name.
func resolveMembers(loop *v1alpha1.SensingLoop, candidates []*v1alpha1.SensorNode) ([]member, error) {
	selector, err := metav1.LabelSelectorAsSelector(&loop.Spec.Selector)
	if err != nil {
		return nil, problemf(v1alpha1.ReasonInvalidSelector, "spec.selector: correct it: %v", err)
	}
	nodes := make(map[string]*v1alpha1.SensorNode, len(candidates))
	for _, node := range candidates {
		if node.Namespace == loop.Namespace && node.DeletionTimestamp == nil {
			nodes[node.Name] = node
		}
	}

	byName := map[string]member{}
	var alternatives []string
	for name, node := range nodes {
		if !selector.Matches(labels.Set(node.Labels)) {
			continue
		}
		m := newMember(node)
		if loop.Spec.Compensation.Policy != v1alpha1.CompensationDisabled {
			for _, alternative := range node.Spec.Alternatives {
				if nodes[alternative] != nil {
					m.Alternatives = append(m.Alternatives, alternative)
				}
			}
		}
		alternatives = append(alternatives, m.Alternatives...)
		byName[name] = m
	}
	if len(byName) == 0 {
		return nil, noMembers(loop.Namespace, selector, len(nodes))
	}
	// A standby has no value of its own in a tuple, so it needs no alternatives.
	for _, name := range alternatives {
		if _, selected := byName[name]; !selected {
			standby := newMember(nodes[name])
			standby.Standby = true
			byName[name] = standby
		}
	}

	members := make([]member, 0, len(byName))
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		members = append(members, byName[name])
	}
	if err := checkLimits(members); err != nil {
		return nil, err
	}
	return members, nil
}

func noMembers(namespace string, selector labels.Selector, nodes int) error {
	if nodes == 0 {
		return problemf(v1alpha1.ReasonNoMembers,
			"spec.selector matches no SensorNode, as namespace %q has none; add SensorNodes there whose labels match {%s}", namespace, selector)
	}
	return problemf(v1alpha1.ReasonNoMembers,
		"spec.selector matches no SensorNode among the %d in namespace %q; label some to match {%s}, or change the selector", nodes, namespace, selector)
}

func checkLimits(members []member) error {
	if len(members) > control.MaxLoopMembers {
		return problemf(v1alpha1.ReasonTooManyMembers,
			"spec.selector gives %d members, alternatives included, and a loop may have %d; narrow it, or use several loops",
			len(members), control.MaxLoopMembers)
	}
	onHost := map[string]int{}
	for _, m := range members {
		if onHost[m.place.Host]++; onHost[m.place.Host] > control.MaxHostSensors {
			return problemf(v1alpha1.ReasonTooManyMembers,
				"spec.selector gives more than %d members on host %q, which is the most that one agent holds; narrow it, or move some to another host",
				control.MaxHostSensors, m.place.Host)
		}
	}
	return nil
}

// stops groups members by place, keeping their order, and sorts the groups.
func stops(members []member, zoneOf func(host string) string) []control.Stop {
	byKey := map[string]control.Stop{}
	zones := map[string]string{}
	for _, m := range members {
		// One answer for each host, even if its zone changes meanwhile.
		zone, known := zones[m.place.Host]
		if !known && zoneOf != nil {
			zone = zoneOf(m.place.Host)
			zones[m.place.Host] = zone
		}
		stop := control.Stop{Place: m.place, Zone: zone}
		key := stop.Key()
		stop.Members = byKey[key].Members
		stop.Members = append(stop.Members, m.Member)
		byKey[key] = stop
	}
	sorted := make([]control.Stop, 0, len(byKey))
	for _, key := range slices.Sorted(maps.Keys(byKey)) {
		sorted = append(sorted, byKey[key])
	}
	return sorted
}
