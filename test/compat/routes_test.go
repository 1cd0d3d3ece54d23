package compat

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"

	corev1 "k8s.io/api/core/v1"
)

// probe notes how a route answers: its status, its type and SENSE's own headers.
func (p port) probe(seen facts, method, path, body string, headers ...string) {
	route := strings.Join(append([]string{"route", p.name, method, path}, headers...), " ")
	response, err := p.do(method, path, body, headers...)
	if err != nil {
		seen.add(route, err.Error())
		return
	}
	defer response.Body.Close()
	kind, _, _ := strings.Cut(response.Header.Get("Content-Type"), ";")
	seen.add(route, strings.TrimSpace(fmt.Sprint(response.StatusCode, " ", kind)))
	for name := range response.Header {
		if strings.HasPrefix(name, "Sense-") {
			seen.add(route + " sets " + name)
		}
	}
	var fields object
	if method == http.MethodPost && json.NewDecoder(response.Body).Decode(&fields) == nil {
		for name, value := range fields {
			seen.add(route+" gives "+name, jsonType(value))
		}
	}
}

// probeRoutes needs an agent, and the first pod of a loop that has given a tuple.
// A server does not list its routes, so a new one must be added here.
func (s *site) probeRoutes(seen facts, agent, loopNode corev1.Pod) {
	for _, ops := range []port{opsPort("manager", s.managerIP), opsPort("agent", agent.Status.PodIP), opsPort("loopnode", loopNode.Status.PodIP)} {
		for _, path := range []string{"/healthz", "/readyz", "/metrics"} {
			ops.probe(seen, http.MethodGet, path, "")
		}
	}

	stream := s.streamPort(loopNode)
	for _, path := range []string{
		"/v1/tuples", "/v1/tuples?after=0", "/v1/tuples?after=1", "/v1/tuples?run=past&after=1", "/v1/tuples?heartbeat=true",
		"/v1/tuples/latest", "/v1/status", "/v1/status?history=true",
	} {
		stream.probe(seen, http.MethodGet, path, "")
	}
	for _, header := range []string{"Accept: text/event-stream", "Last-Event-ID: past:1", "Last-Event-ID: past", "Authorization: Bearer wrong"} {
		stream.probe(seen, http.MethodGet, "/v1/tuples", "", header)
	}

	for _, pod := range []corev1.Pod{agent, loopNode} {
		control := s.controlPort(pod)
		control.probe(seen, http.MethodPost, "/v1/sync", "{}")
		control.probe(seen, http.MethodPost, "/v1/token", "{}")
		// Giving a pod the certificate that it shows changes nothing.
		if response, err := control.do(http.MethodPost, "/v1/token", "{}"); err == nil {
			response.Body.Close()
			control.probe(seen, http.MethodPost, "/v1/certificate", compact(object{"certificate": response.TLS.PeerCertificates[0].Raw}))
		}
	}
}
