package compat

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"net/http"
	"net/url"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	kube "sigs.k8s.io/controller-runtime/pkg/client"
)

// port is a way in to one HTTP server. Its number and credentials are spelled
// out here and not imported, since they are part of what must stay.
type port struct {
	name, url, token string
	client           *http.Client
}

func newPort(name, url string, config *tls.Config) port {
	transport := &http.Transport{TLSClientConfig: config, DisableKeepAlives: true}
	return port{name: name, url: url, client: &http.Client{Transport: transport, Timeout: 30 * time.Second}}
}

// do takes headers as "Name: value".
func (p port) do(method, path, body string, headers ...string) (*http.Response, error) {
	request := must(http.NewRequest(method, p.url+path, strings.NewReader(body)))
	if p.token != "" {
		request.Header.Set("Authorization", "Bearer "+p.token)
	}
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		request.Header.Set(name, value)
	}
	return p.client.Do(request)
}

func opsPort(program, ip string) port { return newPort(program+" ops", "http://"+ip+":7704", nil) }

// streamPort comes in as a reader does, with the loop's Secret.
func (s *site) streamPort(pod corev1.Pod) port {
	name, secret := pod.Labels[loopLabel]+"-tuples", &corev1.Secret{}
	check(kube.IgnoreNotFound(s.api.Get(s.t.Context(), kube.ObjectKey{Namespace: pod.Namespace, Name: name}, secret)))
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(secret.Data["ca.crt"])
	stream := newPort("stream", "https://"+pod.Status.PodIP+":7703", &tls.Config{RootCAs: roots, ServerName: name + "." + pod.Namespace + ".svc"})
	stream.token = string(secret.Data["token"])
	return stream
}

// controlPort comes in as a manager does, with a certificate from the site's CA.
func (s *site) controlPort(pod corev1.Pod) port {
	secret := &corev1.Secret{}
	check(s.api.Get(s.t.Context(), kube.ObjectKey{Namespace: systemNamespace, Name: "sense-ca"}, secret))
	ca, key := must(tls.X509KeyPair(secret.Data["current.crt"], secret.Data["current.key"])), must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	certificate := must(x509.CreateCertificate(rand.Reader, &x509.Certificate{
		URIs:      []*url.URL{{Scheme: "sense", Host: "sense.dev", Path: "/manager"}},
		NotBefore: ca.Leaf.NotBefore, NotAfter: ca.Leaf.NotAfter,
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
	}, ca.Leaf, key.Public(), ca.PrivateKey))
	return newPort(programOf(pod)+" control", "https://"+pod.Status.PodIP+":7702", &tls.Config{
		Certificates: []tls.Certificate{{Certificate: [][]byte{certificate}, PrivateKey: key}},
		// An agent's certificate names no host, so only its signature can be checked.
		InsecureSkipVerify: true,
		VerifyConnection:   func(state tls.ConnectionState) error { return state.PeerCertificates[0].CheckSignatureFrom(ca.Leaf) },
	})
}
