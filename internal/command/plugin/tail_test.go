package plugin

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/cli-runtime/pkg/genericiooptions"
)

type tupleLine uint64

func (l tupleLine) Seq() uint64 { return uint64(l) }
func (l tupleLine) Size() int   { return 0 }
func (l tupleLine) AppendJSON(dst []byte) []byte {
	return fmt.Appendf(dst, `{"kind":"Tuple","seq":%d}`, l)
}

func (c *cluster) emit() { c.backlog.Append(tupleLine(c.backlog.LastSeq() + 1)) }

// invocation is a running command. Both its outputs go into one transcript.
type invocation struct {
	t    *testing.T
	done chan error

	mu         sync.Mutex
	transcript strings.Builder
}

func (c *cluster) run(args ...string) *invocation {
	kubeconfig := filepath.Join(c.t.TempDir(), "config")
	if err := os.WriteFile(kubeconfig, nil, 0o600); err != nil {
		c.t.Fatal(err)
	}
	s := &invocation{t: c.t, done: make(chan error, 1)}
	command := NewCommand(genericiooptions.IOStreams{Out: s, ErrOut: s})
	command.SetArgs(append([]string{"--kubeconfig", kubeconfig, "--server", c.api.URL, "-n", "default"}, args...))
	go func() { s.done <- command.ExecuteContext(c.t.Context()) }()
	return s
}

func (s *invocation) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.transcript.Write(p)
}

func (s *invocation) String() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.transcript.String()
}

func (s *invocation) await(text string) {
	s.t.Helper()
	for deadline := time.Now().Add(time.Minute); !strings.Contains(s.String(), text); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.t.Fatalf("no %q in:\n%s", text, s)
		}
	}
}

// tailing returns once the command is connected, which its warning shows.
func (c *cluster) tailing(args ...string) *invocation {
	c.change(func() {
		c.loop.Status.Conditions = []metav1.Condition{{Type: "Ready", Status: metav1.ConditionFalse, Reason: "NoMembers", Message: "label some"}}
	})
	s := c.run(append([]string{"tail", "sensingloop.sense.dev/lab", "-o", "json"}, args...)...)
	s.await("not ready (NoMembers): label some")
	return s
}

func TestTailCarriesOnAndSaysWhatHappened(t *testing.T) {
	c := newCluster(t)
	s := c.tailing("--count", "3")
	c.emit()
	s.await(`"seq":1`)

	c.loopNode.CloseClientConnections()
	c.emit()
	s.await("The connection dropped and is back. Run lab-1 goes on after seq 1.\n" + `{"kind":"Tuple","seq":2}`)

	c.change(func() { c.pod.Status.Phase = corev1.PodPending })
	c.backlog.Close()
	s.await("pod lab-1 is Pending")
	c.startPod("lab-2")
	c.emit()
	c.emit()
	s.await("The loop node restarted. Run lab-1 was read up to seq 2;")
	if err := <-s.done; err != nil || strings.Count(s.String(), `"Tuple"`) != 3 || !strings.HasSuffix(s.String(), `"seq":1}`+"\n") {
		t.Errorf("got %v after:\n%s", err, s)
	}
}

func TestTailTellsANewPodFromAnExpiredCertificate(t *testing.T) {
	for want, notAfter := range map[string]time.Time{
		"has not given it a certificate yet": {},
		"certificate has expired":            time.Now().Add(-time.Hour),
	} {
		c := newCluster(t)
		c.startPodValidUntil("lab-2", notAfter)
		if err := <-c.run("tail", "lab").done; !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestTailEndsWhenTheLoopIsDeleted(t *testing.T) {
	c := newCluster(t)
	s := c.tailing()
	c.change(func() { c.loop = nil })
	c.backlog.Close()
	if err := <-s.done; !strings.HasPrefix(fmt.Sprint(err), `there is no SensingLoop "lab"`) {
		t.Errorf("got %v", err)
	}
}

func TestTailSaysWhyItCannotStart(t *testing.T) {
	for _, test := range []struct {
		want string
		edit func(*cluster)
	}{
		{`there is no SensingLoop "lab" in namespace "default"`, func(c *cluster) { c.loop = nil }},
		{"is suspended; resume it with: kubectl patch sensingloop lab -n default", func(c *cluster) { c.loop.Spec.Suspend = true }},
		{"not ready yet: it has no loop node", func(c *cluster) { c.loop.Status.LoopNodes = nil }},
		{"pod lab-1 does not exist", func(c *cluster) { c.pod.Name = "other" }},
		{"lacks a valid token or ca.crt", func(c *cluster) { delete(c.secret.Data, "ca.crt") }},
		{"401 Unauthorized", func(c *cluster) { c.secret.Data["token"] = []byte("old") }},
		{"you need to get sensingloops, pods and the loop's Secret", func(c *cluster) { c.forbidden = "lab-tuples" }},
		{"and to create pods/portforward", func(c *cluster) { c.forbidden = "portforward" }},
		{"nothing listens in the pod", func(c *cluster) { c.pod.Spec.Containers[0].Ports[0].ContainerPort = 1 }},
		{"not other.default.svc", func(c *cluster) { c.loop.Status.Service = "other" }},
	} {
		c := newCluster(t)
		c.change(func() { test.edit(c) })
		if err := fmt.Sprint(<-c.run("tail", "lab").done); !strings.Contains(err, test.want) || strings.Contains(err, BaseURL) {
			t.Errorf("got %s\nwant %s", err, test.want)
		}
	}
}

func TestTailRefusesBadArguments(t *testing.T) {
	c := newCluster(t)
	for args, want := range map[string]string{
		"tail":                "name one SensingLoop",
		"tail default/lab":    "the namespace with -n",
		"tail lab -o yaml":    "table, json or csv",
		"tail lab --count -1": "--count",
	} {
		if err := <-c.run(strings.Fields(args)...).done; !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %s", args, err, want)
		}
	}
}
