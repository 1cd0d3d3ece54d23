package compat

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/go-logr/logr"
	appsv1 "k8s.io/api/apps/v1"
	authenticationv1 "k8s.io/api/authentication/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/yaml"
	kube "sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/envtest"
	"sigs.k8s.io/controller-runtime/pkg/log"
)

const systemNamespace = "sense-system"

var hosts = []string{"pi-01", "pi-02", "pi-03", "pi-04"}

// site is a real API server with a tree's manager. It stands in for the kubelets
// by running each pod's program as a process, on a loopback address of its own.
type site struct {
	t    *testing.T
	tree tree
	api  kube.Client
	dir  string
	// subnet is the X of 127.X.200.0/24, so that two runs do not meet.
	subnet, started int
	managerIP       string
	stops           map[types.UID]func()
}

func newSite(t *testing.T, source tree) *site {
	log.SetLogger(logr.Discard())
	environment := &envtest.Environment{CRDDirectoryPaths: []string{source.path(crdDir)}, ControlPlaneStartTimeout: patience, UseExistingCluster: new(false)}
	environment.CRDInstallOptions.MaxTime = patience
	environment.ControlPlane.GetAPIServer().Configure().
		Disable("disable-admission-plugins").
		Set("advertise-address", "127.0.0.1").
		Set("endpoint-reconciler-type", "none")
	s := &site{t: t, tree: source, dir: t.TempDir(), subnet: 1 + rand.N(254), stops: map[types.UID]func(){}}
	t.Cleanup(func() { _ = environment.Stop() }) // It kills whatever does not stop.
	s.api = must(kube.New(must(environment.Start()), kube.Options{}))

	s.apply(read(source.path("config/default/namespace.yaml")))
	s.apply(read(source.path("config/agent/service_account.yaml")))
	s.apply("{apiVersion: v1, kind: ServiceAccount, metadata: {name: default}}")
	var agents appsv1.DaemonSet
	check(yaml.Unmarshal([]byte(read(source.path("config/agent/daemonset.yaml"))), &agents))
	for _, host := range hosts {
		pod := &corev1.Pod{ObjectMeta: *agents.Spec.Template.ObjectMeta.DeepCopy(), Spec: *agents.Spec.Template.Spec.DeepCopy()}
		pod.Namespace, pod.Name, pod.Spec.NodeName = systemNamespace, "agent-"+host, host
		check(s.api.Create(t.Context(), &corev1.Node{ObjectMeta: metav1.ObjectMeta{Name: host}}))
		check(s.api.Create(t.Context(), pod))
	}
	s.managerIP = s.nextIP()
	s.start("manager", "--kubeconfig", s.write("kubeconfig", string(environment.KubeConfig)), "--loop-node-image", "sense", "--ops-address", s.managerIP+":7704")
	return s
}

func (s *site) apply(manifests string) {
	for decoder := yaml.NewYAMLToJSONDecoder(strings.NewReader(manifests)); ; {
		var item unstructured.Unstructured
		err := decoder.Decode(&item)
		if errors.Is(err, io.EOF) {
			return
		}
		check(err)
		if item.GetNamespace() == "" {
			item.SetNamespace(metav1.NamespaceDefault)
		}
		if err := s.api.Create(s.t.Context(), &item, kube.FieldValidation(metav1.FieldValidationStrict)); err != nil {
			s.t.Fatalf("%s %s is refused: %v", item.GetKind(), item.GetName(), err)
		}
	}
}

func (s *site) nextIP() string {
	s.started++
	return fmt.Sprintf("127.%d.200.%d", s.subnet, s.started)
}

func (s *site) write(name, content string) string {
	path := filepath.Join(s.dir, name)
	check(os.WriteFile(path, []byte(content), 0o600))
	return path
}

// start runs a program until stop is called, or the test ends.
func (s *site) start(program string, args ...string) (stop func()) {
	ctx, stop := context.WithCancel(s.t.Context())
	command := s.tree.command(ctx, program, append(args, "--log-level=error")...)
	var said strings.Builder
	command.Stderr = &said
	check(command.Start())
	s.t.Cleanup(func() {
		_ = command.Wait() // It was killed.
		if s.t.Failed() && said.Len() > 0 {
			s.t.Logf("%s said:\n%.2000s", program, &said)
		}
	})
	return stop
}

// tend takes each pod a step further, and returns those that run.
func (s *site) tend() (running []corev1.Pod) {
	var pods corev1.PodList
	check(s.api.List(s.t.Context(), &pods))
	for _, pod := range pods.Items {
		switch {
		case pod.DeletionTimestamp != nil:
			if stop := s.stops[pod.UID]; stop != nil {
				stop()
			}
			check(kube.IgnoreNotFound(s.api.Delete(s.t.Context(), &pod, kube.GracePeriodSeconds(0))))
		case pod.Spec.NodeName == "":
			// A pod that the manager has just deleted cannot be bound, and needs not be.
			_ = s.api.SubResource("binding").Create(s.t.Context(), &pod, &corev1.Binding{Target: corev1.ObjectReference{Kind: "Node", Name: hosts[0]}})
		case s.stops[pod.UID] == nil:
			check(kube.IgnoreNotFound(s.run(&pod)))
		default:
			running = append(running, pod)
		}
	}
	return running
}

// run starts a pod, unless the manager has yet to publish the CA.
func (s *site) run(pod *corev1.Pod) error {
	ctx, ca := s.t.Context(), &corev1.ConfigMap{}
	if err := s.api.Get(ctx, kube.ObjectKey{Namespace: systemNamespace, Name: "sense-ca"}, ca); err != nil {
		return err
	}
	token := &authenticationv1.TokenRequest{Spec: authenticationv1.TokenRequestSpec{
		Audiences:      []string{"sense.dev/enroll"},
		BoundObjectRef: &authenticationv1.BoundObjectReference{APIVersion: "v1", Kind: "Pod", Name: pod.Name, UID: pod.UID},
	}}
	account := &corev1.ServiceAccount{ObjectMeta: metav1.ObjectMeta{Namespace: pod.Namespace, Name: pod.Spec.ServiceAccountName}}
	if err := s.api.SubResource("token").Create(ctx, account, token); err != nil {
		return err
	}
	container, ip := pod.Spec.Containers[0], s.nextIP()
	args := []string{
		"--listen-host", ip, "--state-dir", must(os.MkdirTemp(s.dir, "state")),
		"--ca-file", s.write(ip+".crt", ca.Data["ca.crt"]), "--token-file", s.write(ip+".token", token.Status.Token),
	}
	for _, arg := range container.Args {
		args = append(args, strings.NewReplacer("$(POD_NAME)", pod.Name, "$(NODE_NAME)", pod.Spec.NodeName).Replace(arg))
	}
	s.stops[pod.UID] = s.start(filepath.Base(container.Command[0]), args...)

	pending := kube.MergeFrom(pod.DeepCopy())
	pod.Status.Phase, pod.Status.StartTime, pod.Status.PodIP = corev1.PodRunning, new(metav1.Now()), ip
	pod.Status.Conditions = []corev1.PodCondition{{Type: corev1.PodReady, Status: corev1.ConditionTrue}}
	pod.Status.ContainerStatuses = []corev1.ContainerStatus{{Name: container.Name, State: corev1.ContainerState{Running: &corev1.ContainerStateRunning{}}}}
	return s.api.Status().Patch(ctx, pod, pending)
}
