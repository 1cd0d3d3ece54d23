package plugin

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/client-go/kubernetes/scheme"
	"k8s.io/client-go/tools/remotecommand"
	"k8s.io/streaming/pkg/httpstream"

	"github.com/sense-operator/sense/internal/protocol/discovery"
)

const agentContainer = "agent"

// ask runs the agent's own program in its container, with its own flags, so the
// search sees exactly the devices that the agent can read.
func (s *search) ask(ctx context.Context, pod *corev1.Pod) (discovery.Report, error) {
	if pod == nil {
		return discovery.Report{}, errors.New("it has no agent; kubectl get nodes lists the names")
	}
	if pod.Status.Phase != corev1.PodRunning {
		return discovery.Report{}, fmt.Errorf("its agent is %s; see kubectl describe pod %s -n %s", pod.Status.Phase, pod.Name, pod.Namespace)
	}
	i := slices.IndexFunc(pod.Spec.Containers, func(c corev1.Container) bool { return c.Name == agentContainer })
	if i < 0 || len(pod.Spec.Containers[i].Command) == 0 {
		return discovery.Report{}, fmt.Errorf("pod %s needs a container named %s, with a command", pod.Name, agentContainer)
	}
	command := slices.Concat(pod.Spec.Containers[i].Command, pod.Spec.Containers[i].Args, []string{"--discover"})
	if len(s.buses) > 0 {
		command = append(command, "--i2c="+s.buses.String())
	}

	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	var (
		stdout = boundedBuffer{limit: discovery.MaxReportBytes}
		stderr = boundedBuffer{limit: maxFailureBytes}
		ended  = make(chan error, 1)
	)
	// A handshake with a silent node does not heed the context.
	go func() {
		ended <- s.exec(ctx, pod, command, remotecommand.StreamOptions{Stdout: &stdout, Stderr: &stderr})
	}()
	var err error
	select {
	case err = <-ended:
	case <-ctx.Done():
	}
	// The socket has the same deadline, and may notice it before the context does.
	switch deadline, _ := ctx.Deadline(); {
	case ctx.Err() != nil, err != nil && !time.Now().Before(deadline):
		return discovery.Report{}, fmt.Errorf("no answer within %s; check its power and network, or raise --timeout", s.timeout)
	case err != nil:
		said, _, _ := strings.Cut(string(stderr.bytes()), "\n")
		return discovery.Report{}, errors.New(strings.TrimSuffix(fmt.Sprintf("exec in pod %s: %v: %s", pod.Name, err, said), ": "))
	}
	return discovery.Parse(stdout.bytes())
}

// exec prefers WebSockets, and falls back to SPDY for older API servers.
func (s *search) exec(ctx context.Context, pod *corev1.Pod, command []string, streams remotecommand.StreamOptions) error {
	address := s.core.RESTClient().Post().Namespace(pod.Namespace).Resource("pods").Name(pod.Name).SubResource("exec").
		VersionedParams(&corev1.PodExecOptions{Container: agentContainer, Command: command, Stdout: true, Stderr: true}, scheme.ParameterCodec).URL()
	websockets, err := remotecommand.NewWebSocketExecutor(s.config, http.MethodGet, address.String())
	if err != nil {
		return err
	}
	plain, err := remotecommand.NewSPDYExecutor(s.config, http.MethodPost, address)
	if err != nil {
		return err
	}
	executor, err := remotecommand.NewFallbackExecutor(websockets, plain, func(err error) bool {
		return httpstream.IsUpgradeFailure(err) || httpstream.IsHTTPSProxyError(err)
	})
	if err != nil {
		return err
	}
	return executor.StreamWithContext(ctx, streams)
}

// boundedBuffer keeps the first bytes written to it. An executor that fails may
// still be writing when it returns.
type boundedBuffer struct {
	limit int
	mu    sync.Mutex
	data  []byte
}

func (b *boundedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.data = append(b.data, p[:min(len(p), b.limit-len(b.data))]...)
	return len(p), nil
}

func (b *boundedBuffer) bytes() []byte {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.data
}
