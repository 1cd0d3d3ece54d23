// Package v1alpha1 defines the two resources of the sense.dev API group:
// SensorNode, one device on one host, and SensingLoop, which reads many of them
// as one snapshot.
//
// Defaults and validation live in the markers alone. The API server and
// `sense run` both take them from the generated CRDs. A field whose zero value
// is valid and differs from its default is a pointer, so that an object
// survives a round trip through these types.
//
// +kubebuilder:object:generate=true
// +groupName=sense.dev
package v1alpha1

import (
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
)

// GroupVersion is the group and version of these resources.
var GroupVersion = schema.GroupVersion{Group: "sense.dev", Version: "v1alpha1"}

// The kinds of this group.
const (
	SensingLoopKind = "SensingLoop"
	SensorNodeKind  = "SensorNode"
)

// AddToScheme registers the resources with a scheme.
func AddToScheme(scheme *runtime.Scheme) error {
	scheme.AddKnownTypes(GroupVersion, &SensingLoop{}, &SensingLoopList{}, &SensorNode{}, &SensorNodeList{})
	metav1.AddToGroupVersion(scheme, GroupVersion)
	return nil
}
