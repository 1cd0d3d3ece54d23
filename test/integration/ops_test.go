package integration

import (
	"io"
	"net"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"github.com/sense-operator/sense/internal/protocol/daemon"
)

func TestAllThreeProgramsServeProbesAndMetrics(t *testing.T) {
	t.Parallel()
	s := runningSite(t, "a")
	ops := strconv.Itoa(daemon.OpsPort)
	for address, metric := range map[string]string{
		managerOpsAddress(): `sense_manager_agents{contact="reachable"}`,
		net.JoinHostPort(s.agent("a").Status.PodIP, ops): "\nsense_",
		net.JoinHostPort(s.firstPod().Status.PodIP, ops): "\nsense_",
	} {
		for path, want := range map[string]string{"/healthz": "", "/readyz": "", "/metrics": metric} {
			response, err := (&http.Client{Transport: &http.Transport{DisableKeepAlives: true}}).Get("http://" + address + path)
			s.must(err)
			body, err := io.ReadAll(response.Body)
			response.Body.Close()
			if err != nil || response.StatusCode != http.StatusOK || !strings.Contains(string(body), want) {
				t.Errorf("%s%s: got %s and %v, want 200 with %q", address, path, response.Status, err, want)
			}
		}
	}
}
