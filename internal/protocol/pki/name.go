package pki

import (
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"net/url"
	"strings"

	"github.com/sense-operator/sense/internal/protocol/identity"
)

// A name is carried as the URI sense://sense.dev/NAME, since it can be longer
// than the 64 characters of a common name.
const (
	nameScheme = "sense"
	nameHost   = "sense.dev"
)

// PeerName returns the name of the other side of a connection that was made
// with ServerConfig or ClientConfig, or "" if it showed none.
func PeerName(state tls.ConnectionState) identity.Name {
	if len(state.PeerCertificates) == 0 {
		return ""
	}
	return nameOf(state.PeerCertificates[0])
}

func nameOf(c *x509.Certificate) identity.Name {
	if len(c.URIs) != 1 || c.URIs[0].Scheme != nameScheme || c.URIs[0].Host != nameHost {
		return ""
	}
	return identity.Name(strings.TrimPrefix(c.URIs[0].Path, "/"))
}

func leafTemplate(subject Subject) *x509.Certificate {
	return &x509.Certificate{
		Subject:               pkix.Name{CommonName: "SENSE " + string(subject.Name.Role())},
		URIs:                  []*url.URL{{Scheme: nameScheme, Host: nameHost, Path: "/" + string(subject.Name)}},
		DNSNames:              subject.DNSNames,
		KeyUsage:              x509.KeyUsageDigitalSignature,
		ExtKeyUsage:           []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
		BasicConstraintsValid: true,
	}
}
