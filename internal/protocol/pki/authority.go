package pki

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"errors"
	"fmt"
	"time"

	"github.com/sense-operator/sense/internal/protocol/identity"
)

// Backdate is how long before its issue a certificate is valid, for the sake of
// stream readers, which do judge dates by their own clocks.
const Backdate = time.Hour

// Authority signs certificates. There are no intermediates.
type Authority struct {
	certificate *x509.Certificate
	key         *ecdsa.PrivateKey
}

// NewAuthority makes an authority with a fresh key.
func NewAuthority(now time.Time, lifetime time.Duration) (*Authority, error) {
	key, err := NewKey()
	if err != nil {
		return nil, err
	}
	template := &x509.Certificate{
		// Authorities overlap during a rotation, and some clients find an issuer by its subject alone.
		Subject:               pkix.Name{CommonName: "SENSE CA " + rand.Text()[:8]},
		NotBefore:             now.Add(-Backdate),
		NotAfter:              now.Add(lifetime),
		KeyUsage:              x509.KeyUsageCertSign,
		IsCA:                  true,
		BasicConstraintsValid: true,
		MaxPathLenZero:        true,
	}
	certificate, err := create(template, template, key.Public(), key)
	if err != nil {
		return nil, err
	}
	return &Authority{certificate: certificate, key: key}, nil
}

// ParseAuthority reads what CertificatePEM and KeyPEM wrote.
func ParseAuthority(certificatePEM, keyPEM []byte) (*Authority, error) {
	bundle, err := ParseBundle(certificatePEM)
	if err != nil {
		return nil, err
	}
	key, err := ParseKey(keyPEM)
	if err != nil {
		return nil, err
	}
	if !key.PublicKey.Equal(bundle[0].PublicKey) {
		return nil, errors.New("the key does not belong to the certificate")
	}
	return &Authority{certificate: bundle[0], key: key}, nil
}

// Certificate returns the authority's own certificate.
func (a *Authority) Certificate() *x509.Certificate { return a.certificate }

// CertificatePEM returns what a client needs to trust the authority.
func (a *Authority) CertificatePEM() []byte { return Bundle{a.certificate}.PEM() }

// KeyPEM returns the authority's private key.
func (a *Authority) KeyPEM() ([]byte, error) { return MarshalKey(a.key) }

// Subject is what a certificate says of its holder.
type Subject struct {
	Name identity.Name
	// DNSNames let an ordinary HTTPS client verify the holder.
	DNSNames []string
}

// Sign issues a certificate, which never outlives the authority.
func (a *Authority) Sign(subject Subject, key crypto.PublicKey, now time.Time, lifetime time.Duration) (*x509.Certificate, error) {
	template := leafTemplate(subject)
	template.NotBefore, template.NotAfter = now.Add(-Backdate), now.Add(lifetime)
	if template.NotAfter.After(a.certificate.NotAfter) {
		template.NotAfter = a.certificate.NotAfter
	}
	return create(template, a.certificate, key, a.key)
}

// Credentials returns credentials that are held in memory, trust this authority
// alone, and last as long as it does.
func (a *Authority) Credentials(name identity.Name, dnsNames ...string) (*Credentials, error) {
	key, err := NewKey()
	if err != nil {
		return nil, err
	}
	credentials, err := NewCredentials(name, key, func() Bundle { return Bundle{a.certificate} })
	if err != nil {
		return nil, err
	}
	issued := IssuedAt(a.certificate)
	certificate, err := a.Sign(Subject{name, dnsNames}, key.Public(), issued, a.certificate.NotAfter.Sub(issued))
	if err != nil {
		return nil, err
	}
	return credentials, credentials.Install(certificate)
}

// IssuedAt returns when a certificate of this package was signed.
func IssuedAt(c *x509.Certificate) time.Time { return c.NotBefore.Add(Backdate) }

func create(template, issuer *x509.Certificate, key crypto.PublicKey, signer crypto.Signer) (*x509.Certificate, error) {
	der, err := x509.CreateCertificate(rand.Reader, template, issuer, key, signer)
	if err != nil {
		return nil, fmt.Errorf("signing a certificate for %s: %w", template.Subject.CommonName, err)
	}
	return x509.ParseCertificate(der)
}
