package controllers

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/sense-operator/sense/internal/protocol/daemon"
	"github.com/sense-operator/sense/internal/protocol/pki"
	"github.com/sense-operator/sense/internal/protocol/push"
	"github.com/sense-operator/sense/internal/resource/kubenames"
)

// +kubebuilder:rbac:groups="",resources=nodes,verbs=list;watch

// host is a Node, as far as SENSE cares.
type host struct {
	nodeSettings
	// agents are the agent pods that can be dialled, with the one that should
	// serve first. There are two only while one replaces the other.
	agents []*corev1.Pod
	// absence says why there are none, and what to do.
	absence string
}

// nodeSettings are what is read from a Node's metadata.
type nodeSettings struct {
	zone string
	// restricted says that only allowedNamespaces, a comma list, may use the host.
	restricted        bool
	allowedNamespaces string
}

func settingsOf(node client.Object) nodeSettings {
	allowed, restricted := node.GetAnnotations()[kubenames.AllowedNamespacesAnnotation]
	return nodeSettings{zone: node.GetLabels()[corev1.LabelTopologyZone], restricted: restricted, allowedNamespaces: allowed}
}

func (s nodeSettings) allows(namespace string) bool {
	for allowed := range strings.SplitSeq(s.allowedNamespaces, ",") {
		if strings.TrimSpace(allowed) == namespace {
			return true
		}
	}
	return !s.restricted
}

// readHost reads a host from the cache. Its pods must not be changed.
func (s *shared) readHost(ctx context.Context, name string) (host, error) {
	node := metadataOf("Node")
	if err := s.client.Get(ctx, client.ObjectKey{Name: name}, node); apierrors.IsNotFound(err) {
		// Even if a pod remains: deleting its Node is how a lost Pi is shut out.
		return host{absence: fmt.Sprintf("spec.nodeName: there is no Node %q; use a name from: kubectl get nodes", name)}, nil
	} else if err != nil {
		return host{}, err
	}
	var pods corev1.PodList
	if err := s.client.List(ctx, &pods, client.MatchingFields{agentsByHost: name}, client.UnsafeDisableDeepCopy); err != nil {
		return host{}, err
	}
	h := host{nodeSettings: settingsOf(node)}
	for i := range pods.Items {
		if pod := &pods.Items[i]; dialable(pod) {
			h.agents = append(h.agents, pod)
		}
	}
	slices.SortFunc(h.agents, func(a, b *corev1.Pod) int {
		return cmp.Or(cmp.Compare(fitness(b), fitness(a)), b.CreationTimestamp.Compare(a.CreationTimestamp.Time), cmp.Compare(a.Name, b.Name))
	})
	if len(h.agents) == 0 {
		h.absence = fmt.Sprintf("no agent runs on Node %q; see why with: kubectl -n %s describe daemonsets,pods -l %s=%s",
			name, s.authority.options.Namespace, kubenames.ComponentLabel, kubenames.AgentComponent)
	}
	return h, nil
}

// linkAddress is where the host's agent takes requests, or "".
func (h host) linkAddress() string {
	if len(h.agents) == 0 {
		return ""
	}
	return podAddress(h.agents[0], daemon.LinkPort)
}

// agentHost returns the host that a pod is the agent of, or "". Labels alone
// prove nothing, since anyone can put them on a pod in their own namespace.
func agentHost(pod *corev1.Pod, namespace string) string {
	if pod.Namespace != namespace || pod.Labels[kubenames.ComponentLabel] != kubenames.AgentComponent {
		return ""
	}
	return pod.Spec.NodeName
}

func fitness(pod *corev1.Pod) int {
	switch {
	case pod.DeletionTimestamp != nil:
		return 0
	case !podReady(pod):
		return 1
	default:
		return 2
	}
}

func podReady(pod *corev1.Pod) bool {
	return slices.ContainsFunc(pod.Status.Conditions, func(c corev1.PodCondition) bool {
		return c.Type == corev1.PodReady && c.Status == corev1.ConditionTrue
	})
}

func podEnded(pod *corev1.Pod) bool {
	return pod.Status.Phase == corev1.PodFailed || pod.Status.Phase == corev1.PodSucceeded
}

func dialable(pod *corev1.Pod) bool { return pod.Status.PodIP != "" && !podEnded(pod) }

func podAddress(pod *corev1.Pod, port int) string {
	return net.JoinHostPort(pod.Status.PodIP, strconv.Itoa(port))
}

func pushPod(pod *corev1.Pod, subject pki.Subject) push.Pod {
	return push.Pod{UID: string(pod.UID), Namespace: pod.Namespace, Name: pod.Name, Address: podAddress(pod, daemon.ControlPort), Subject: subject}
}
