package integration

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	tuples "github.com/sense-operator/sense/client"
	"github.com/sense-operator/sense/controllers"
	"github.com/sense-operator/sense/internal/protocol/daemon"
	"github.com/sense-operator/sense/internal/protocol/identity"
	"github.com/sense-operator/sense/internal/protocol/pki"
)

// certificateOf returns nil if the pod has been given none.
func (s *site) certificateOf(pod *corev1.Pod) *x509.Certificate {
	data, err := os.ReadFile(filepath.Join(kubelet.stateDir(pod), "certificate.pem"))
	if err != nil {
		return nil
	}
	certificates, err := pki.ParseBundle(data)
	s.must(err)
	return certificates[0]
}

func (s *site) bundle() pki.Bundle {
	var published corev1.ConfigMap
	s.must(api.Get(context.Background(), client.ObjectKeyFromObject(caSecret()), &published))
	bundle, err := pki.ParseBundle([]byte(published.Data["ca.crt"]))
	s.must(err)
	return bundle
}

func TestOnlyTheManagerConfigures(t *testing.T) {
	t.Parallel()
	s := runningSite(t, "a")
	secret := caSecret()
	s.must(api.Get(t.Context(), client.ObjectKeyFromObject(secret), secret))
	ours, err := pki.ParseAuthority(secret.Data["current.crt"], secret.Data["current.key"])
	s.must(err)
	theirs, err := pki.NewAuthority(time.Now(), time.Hour)
	s.must(err)
	as := func(authority *pki.Authority, name identity.Name) *tls.Config {
		credentials, err := authority.Credentials(name)
		s.must(err)
		return credentials.EnrollConfig()
	}

	for peer, config := range map[string]*tls.Config{
		"the manager":          as(ours, identity.Manager),
		"no certificate":       {InsecureSkipVerify: true},
		"another CA's manager": as(theirs, identity.Manager),
		"an agent":             as(ours, identity.Agent(s.host("a"))),
		"a loop node":          as(ours, identity.LoopNode(s.namespace+"/lab", s.firstPod().Name)),
	} {
		for _, pod := range []*corev1.Pod{s.agent("a"), s.firstPod()} {
			for _, path := range []string{daemon.SyncPath, daemon.TokenPath} {
				caller := &http.Client{Transport: &http.Transport{TLSClientConfig: config, DisableKeepAlives: true}}
				response, err := caller.Post("https://"+controlAddress(pod)+path, "application/json", strings.NewReader("{}"))
				if err == nil {
					response.Body.Close()
				}
				if served := err == nil && response.StatusCode == http.StatusOK; served != (peer == "the manager") {
					t.Errorf("%s, calling %s of %s: served is %t (%v)", peer, path, pod.Name, served, err)
				}
			}
		}
	}
}

func TestOnlyAPodsOwnTokenEnrolsIt(t *testing.T) {
	t.Parallel()
	s := newSite(t, "honest")
	borrowed, err := podToken(t.Context(), s.agent("honest"), daemon.TokenAudience)
	s.must(err)
	impostors := map[string]map[string]string{
		"borrowed": {tokenAnnotation: borrowed},
		"garbled":  {tokenAnnotation: "not a token"},
		"audience": {audienceAnnotation: "another.example"},
	}
	for host, annotations := range impostors {
		s.addNode(host)
		s.addAgent(host, annotations)
		s.addSensor(host, host, "")
	}
	for host := range impostors {
		s.awaitSensor(host, "False", "AgentUnreachable", "cannot be given a certificate")
		if _, configured := s.agentConfig(host); configured || s.certificateOf(s.agent(host)) != nil {
			t.Errorf("the agent with the %s token was given something", host)
		}
	}
	s.await("the honest agent has its certificate", func() bool { return s.certificateOf(s.agent("honest")) != nil })
}

func TestPodOutsideTheManagersNamespaceIsNoAgent(t *testing.T) {
	t.Parallel()
	s := newSite(t, "a")
	s.addNode("b")
	genuine := s.agent("a")
	lookalike := &corev1.Pod{ObjectMeta: s.meta("lookalike"), Spec: genuine.Spec}
	lookalike.Labels = genuine.Labels
	lookalike.Spec.NodeName, lookalike.Spec.ServiceAccountName, lookalike.Spec.DeprecatedServiceAccount = s.host("b"), "default", ""
	s.await("the CA exists", func() bool { return s.certificateOf(genuine) != nil })
	s.create(&corev1.ConfigMap{ObjectMeta: s.meta("sense-ca"), Data: map[string]string{"ca.crt": string(s.bundle().PEM())}})
	s.create(lookalike)
	s.await("it runs", func() bool { return s.pods()[0].Status.PodIP != "" })

	s.addSensor("b", "b", "")
	s.awaitSensor("b", "False", "NoAgent")
	if s.certificateOf(lookalike) != nil {
		t.Error("it was given a certificate")
	}
}

// refused reports whether the loop turns a reader's token down.
func refused(t *testing.T, config tuples.Config) bool {
	reader, err := tuples.Follow(t.Context(), config)
	if err == nil {
		reader.Close()
	}
	var status *tuples.StatusError
	return errors.As(err, &status) && status.Code == http.StatusUnauthorized
}

func TestDeletingTheSecretRotatesTheToken(t *testing.T) {
	t.Parallel()
	s := runningSite(t, "a")
	old := s.streamConfig()
	none := old
	none.Token = ""
	if refused(t, old) || !refused(t, none) {
		t.Fatal("want the token served, and its absence refused")
	}
	s.delete(&corev1.Secret{ObjectMeta: s.meta("lab-tuples")})
	s.await("the old token is refused", func() bool { return refused(t, old) })
	s.record().awaitMembers("a")
}

func TestCertificatesAndTheCARenewWithoutLosingATuple(t *testing.T) {
	s := newSite(t)
	newCA := func(adjust func(*controllers.Options)) {
		s.must(manager.stop())
		s.must(client.IgnoreNotFound(api.Delete(context.Background(), caSecret())))
		s.must(manager.start(adjust))
	}
	newCA(func(o *controllers.Options) { o.CALifetime, o.CertificateLifetime = 64*time.Second, 24*time.Second })
	t.Cleanup(func() {
		newCA(nil)
		s.await("the short-lived CA is gone", func() bool { return time.Until(s.bundle()[0].NotAfter) > time.Hour })
	})

	s = runningSite(t, "a", "b")
	stream, firstCA, pod := s.record(), s.bundle()[:1], s.firstPod()
	issued := map[string]bool{}
	s.await("the first CA has left the bundle", func() bool {
		issued[s.certificateOf(pod).SerialNumber.String()] = true
		return !s.bundle()[0].Equal(firstCA[0])
	})
	time.Sleep(3 * time.Second) // The pods drop it too.
	stream.requireFlawless()

	for _, pod := range []*corev1.Pod{pod, s.agent("a"), s.agent("b")} {
		if certificate := s.certificateOf(pod); firstCA.Signed(certificate) || !s.bundle().Signed(certificate) {
			t.Errorf("%s has no certificate from the new CA", pod.Name)
		}
	}
	if len(issued) < 3 {
		t.Errorf("the loop node had %d certificates, want renewals under both CAs", len(issued))
	}
	s.record().awaitMembers("a", "b") // A new reader trusts what the Secret now holds.
}
