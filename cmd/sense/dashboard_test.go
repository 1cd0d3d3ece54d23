package main

import (
	"bufio"
	"context"
	"io"
	"net/http"
	"strings"
	"testing"
)

func TestRunServesADashboardUntilItEnds(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	log, stderr := io.Pipe()
	root := newRootCommand()
	root.SetArgs([]string{"run", "-f", samples + "/slow-links.yaml", "--dashboard"})
	root.SetOut(io.Discard)
	root.SetErr(stderr)
	done := make(chan error, 1)
	go func() {
		defer stderr.Close()
		done <- root.ExecuteContext(ctx)
	}()
	line, _ := bufio.NewReader(log).ReadString('\n')
	go func() { _, _ = io.Copy(io.Discard, log) }()
	address, found := strings.CutPrefix(strings.TrimSpace(line), "The dashboard is at ")
	if !found {
		t.Fatalf("got %q", line)
	}
	response, err := http.Get(address + "api/snapshot?loop=default/bridge")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if body, _ := io.ReadAll(response.Body); !strings.Contains(string(body), `"members":["pier-6"]`) {
		t.Errorf("got %s", body)
	}
	cancel()
	if err := <-done; err != nil {
		t.Error(err)
	}
}

func TestRunRefusesADashboardBeyondLoopback(t *testing.T) {
	_, _, err := sense(t, "", "run", "-f", samples+"/slow-links.yaml", "--dashboard-address", ":0")
	if err == nil || !strings.Contains(err.Error(), "--dashboard-address") {
		t.Errorf("got %v", err)
	}
}
