package controllers

import (
	"context"
	"slices"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/sense-operator/sense/api/v1alpha1"
)

// countingCache serves fixed objects, for tests of how much work a pass does.
// Every ConfigMap exists, and holds table.
type countingCache struct {
	client.Client
	loops   []v1alpha1.SensingLoop
	sensors []v1alpha1.SensorNode
	table   string

	sensorLists, tableReads int
}

func (c *countingCache) Get(_ context.Context, _ client.ObjectKey, into client.Object, _ ...client.GetOption) error {
	if configMap, ok := into.(*corev1.ConfigMap); ok {
		c.tableReads++
		configMap.Data = map[string]string{"table": c.table}
	}
	return nil
}

func (c *countingCache) List(_ context.Context, into client.ObjectList, options ...client.ListOption) error {
	namespace := (&client.ListOptions{}).ApplyOptions(options).Namespace
	switch list := into.(type) {
	case *v1alpha1.SensingLoopList:
		list.Items = slices.DeleteFunc(slices.Clone(c.loops), func(l v1alpha1.SensingLoop) bool { return namespace != "" && l.Namespace != namespace })
	case *v1alpha1.SensorNodeList:
		c.sensorLists++
		list.Items = c.sensors
	}
	return nil
}
