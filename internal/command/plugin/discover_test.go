package plugin

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path"
	"path/filepath"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/cli-runtime/pkg/genericiooptions"
	"k8s.io/streaming/pkg/httpstream"
	"k8s.io/streaming/pkg/httpstream/spdy"
)

// agentFleet stands in for the API server and the kubelets. The exec protocol
// is real. Each agent behaves as its node's name says.
type agentFleet struct{ ended chan struct{} }

func (f agentFleet) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch node := path.Base(path.Dir(r.URL.Path)); {
	case path.Base(r.URL.Path) == "pods":
		list := corev1.PodList{TypeMeta: metav1.TypeMeta{APIVersion: "v1", Kind: "PodList"}}
		for _, name := range []string{"healthy", "silent", "garbled", "forbidden", "pending", "healthy-too"} {
			pod := corev1.Pod{
				ObjectMeta: metav1.ObjectMeta{Name: name, Namespace: node},
				Spec:       corev1.PodSpec{NodeName: name, Containers: []corev1.Container{{Name: "agent", Command: []string{"/sensoragent"}, Args: []string{"--sysfs-root=/fake"}}}},
				Status:     corev1.PodStatus{Phase: corev1.PodRunning},
			}
			if name == "pending" {
				pod.Status.Phase = corev1.PodPending
			}
			if node == agentNamespace && r.URL.Query().Get("labelSelector") == agentSelector {
				list.Items = append(list.Items, pod)
			}
		}
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(list)
	case node == "silent":
		<-f.ended
	case node == "forbidden":
		http.Error(w, "may not create pods/exec", http.StatusForbidden)
	case node == "garbled":
		answerExec(w, r, `{"devices":[{"driver":"x\n---\nkind: Secret"}]}`)
	default:
		answerExec(w, r, fmt.Sprintf(`{"devices":[{"driver":"ds18b20","id":"1","fields":[{"name":"serial","text":"28-1"}]}],"notes":[%q]}`,
			strings.Join(r.URL.Query()["command"], " ")))
	}
}

// answerExec speaks only SPDY, so the plugin must fall back from WebSockets.
func answerExec(w http.ResponseWriter, r *http.Request, stdout string) {
	if _, err := httpstream.Handshake(r, w, []string{"v4.channel.k8s.io"}); err != nil {
		return
	}
	spdy.NewResponseUpgrader().UpgradeResponse(w, r, func(s httpstream.Stream, replied <-chan struct{}) error {
		go func() {
			<-replied
			_, _ = io.WriteString(s, map[string]string{
				corev1.StreamTypeStdout: stdout, corev1.StreamTypeError: `{"status":"Success"}`, corev1.StreamTypeStderr: "a log line",
			}[s.Headers().Get(corev1.StreamType)])
			s.Close()
		}()
		return nil
	})
}

func TestDiscover(t *testing.T) {
	fleet := agentFleet{make(chan struct{})}
	api := httptest.NewServer(fleet)
	defer api.Close()
	defer close(fleet.ended)
	kubeconfig := filepath.Join(t.TempDir(), "config")
	if err := os.WriteFile(kubeconfig, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	discover := func(args ...string) (stdout, stderr string, err error) {
		streams, _, out, log := genericiooptions.NewTestIOStreams()
		root := NewCommand(streams)
		root.SetArgs(append([]string{"discover", "--kubeconfig", kubeconfig, "--server", api.URL}, args...))
		err = root.ExecuteContext(t.Context())
		return out.String(), log.String(), err
	}

	stdout, stderr, err := discover("--timeout", "5s")
	if err == nil || err.Error() != "4 of 6 nodes could not be searched" || strings.Count(stdout, "kind:") != 2 ||
		!strings.Contains(stdout, `nodeName: "healthy"`) || !strings.Contains(stdout, "name: healthy-too-ds18b20-1\n") {
		t.Errorf("got %v and\n%s", err, stdout)
	}
	for _, want := range []string{
		"healthy: /sensoragent --sysfs-root=/fake --discover\n", "silent: no answer within 5s", "garbled: its answer has a malformed device",
		"may not create pods/exec", "pending: its agent is Pending",
	} {
		if !strings.Contains(stderr, want) {
			t.Errorf("%q is not in\n%s", want, stderr)
		}
	}

	if stdout, stderr, err := discover("--i2c", "healthy"); err != nil || strings.Count(stdout, "kind:") != 1 || !strings.Contains(stderr, "--discover --i2c=1\n") {
		t.Errorf("for one node, got %v and\n%s%s", err, stdout, stderr)
	}
	if _, stderr, err := discover("misspelt"); err == nil || !strings.Contains(stderr, "misspelt: it has no agent") {
		t.Errorf("for an unknown node, got %v and\n%s", err, stderr)
	}
	if _, _, err := discover("-n", "other"); err == nil || !strings.Contains(err.Error(), "no agents in namespace other") {
		t.Errorf("for another namespace, got %v", err)
	}
}
