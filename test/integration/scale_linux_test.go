package integration

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"syscall"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/envtest"

	"github.com/sense-operator/sense/api/v1alpha1"
)

// BenchmarkManager starts the real program on one loop of SensorNodes that
// exist already, 100 to a host, and measures it until all are Ready and in
// their places, and one more has joined. Run it with -benchtime 1x.
func BenchmarkManager(b *testing.B) {
	const perHost = 100
	for _, count := range []int{1000, 10000} {
		b.Run(fmt.Sprintf("sensors=%d", count), func(b *testing.B) {
			s := newSite(b)
			s.must(manager.stop())
			b.Cleanup(func() { s.must(manager.start(nil)) })
			for i := range count {
				host := strconv.Itoa(i / perHost)
				if i%perHost == 0 {
					s.addNode(host)
					s.addAgent(host, nil)
				}
				s.addSensor(fmt.Sprintf("sensor-%05d", i), host, "")
			}
			s.addLoop("maxCoherenceGuarantee: 20s")

			program := managerProgram(s)
			began := time.Now()
			s.must(program.Start())
			defer program.Process.Kill() //nolint:errcheck // It has ended already, unless the benchmark failed.
			for !s.allInPlace() {
				if time.Since(began) > 20*time.Minute {
					b.Fatal("gave up waiting")
				}
				time.Sleep(time.Duration(count) * time.Millisecond) // A list costs the API server much.
			}
			b.ReportMetric(time.Since(began).Seconds(), "s-to-ready")
			b.ReportMetric(float64(s.objectsWrittenForOneMore(strconv.Itoa(count/perHost/2))), "objects-for-one-more")
			b.ReportMetric(peakMiB(s, program.Process.Pid), "peak-MiB")
			s.must(program.Process.Signal(syscall.SIGTERM))
			s.must(program.Wait())
			b.ReportMetric((program.ProcessState.UserTime() + program.ProcessState.SystemTime()).Seconds(), "cpu-s")
			b.ReportMetric(0, "ns/op")
			// Deleting thousands takes several calls, and longer than the site's own clean-up waits.
			for tries := 0; api.DeleteAllOf(b.Context(), &v1alpha1.SensorNode{}, client.InNamespace(s.namespace)) != nil; tries++ {
				if tries == 20 {
					b.Fatal("gave up deleting the SensorNodes")
				}
			}
		})
	}
}

func managerProgram(s *site) *exec.Cmd {
	dir := s.TempDir()
	if output, err := exec.Command("go", "build", "-o", dir, "../../cmd/manager").CombinedOutput(); err != nil {
		s.Fatalf("%v: %s", err, output)
	}
	user, err := environment.AddUser(envtest.User{Name: managerUser}, nil)
	s.must(err)
	kubeconfig, err := user.KubeConfig()
	s.must(err)
	s.must(os.WriteFile(filepath.Join(dir, "kubeconfig"), kubeconfig, 0o600))
	program := exec.Command(filepath.Join(dir, "manager"), "--kubeconfig", filepath.Join(dir, "kubeconfig"),
		"--loop-node-image=sense:test", "--ops-address=0", "--log-level=error")
	program.Stderr = os.Stderr
	return program
}

func (s *site) allInPlace() bool {
	if !meta.IsStatusConditionTrue(s.loop().Status.Conditions, v1alpha1.ConditionReady) {
		return false
	}
	var nodes v1alpha1.SensorNodeList
	s.must(api.List(s.Context(), &nodes, client.InNamespace(s.namespace)))
	for _, node := range nodes.Items {
		if !meta.IsStatusConditionTrue(node.Status.Conditions, v1alpha1.ConditionReady) || len(node.Status.Assignments) == 0 {
			return false
		}
	}
	return true
}

// objectsWrittenForOneMore adds a member, and counts the objects that have changed
// by the time it has settled, itself and Events included.
func (s *site) objectsWrittenForOneMore(host string) (written int) {
	before := s.versions()
	s.addSensor("one-more", host, "")
	s.awaitSensor("one-more", "True", "")
	s.await("the member is in place", func() bool { return s.successor("one-more") != "" })
	time.Sleep(10 * time.Second)
	for uid, version := range s.versions() {
		if before[uid] != version {
			written++
		}
	}
	return written
}

func (s *site) versions() map[types.UID]string {
	versions := map[types.UID]string{}
	for apiVersion, kinds := range map[string][]string{
		"sense.dev/v1alpha1": {"SensorNodeList", "SensingLoopList"}, "v1": {"PodList", "ServiceList", "SecretList", "EventList"},
	} {
		for _, kind := range kinds {
			list := metav1.PartialObjectMetadataList{TypeMeta: metav1.TypeMeta{APIVersion: apiVersion, Kind: kind}}
			s.must(api.List(s.Context(), &list, client.InNamespace(s.namespace)))
			for _, object := range list.Items {
				versions[object.UID] = object.ResourceVersion
			}
		}
	}
	return versions
}

// peakMiB reads /proc, since a child's rusage starts from its parent's peak.
func peakMiB(s *site, pid int) float64 {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	s.must(err)
	kib, err := strconv.ParseFloat(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]), 64)
	s.must(err)
	return kib / 1024
}
