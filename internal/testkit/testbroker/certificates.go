package testbroker

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"time"
)

// makeCertificates makes an authority, and one certificate that serves both the
// broker and its client.
func (b *Broker) makeCertificates() {
	authorityKey, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	b.must(err)
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	b.must(err)
	from, until := time.Now().Add(-time.Hour), time.Now().Add(24*time.Hour)
	authority := &x509.Certificate{
		Subject: pkix.Name{CommonName: "authority"}, NotBefore: from, NotAfter: until,
		IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign,
	}
	leaf := &x509.Certificate{Subject: pkix.Name{CommonName: Username}, NotBefore: from, NotAfter: until, IPAddresses: []net.IP{{127, 0, 0, 1}}}
	save := func(file, kind string) func([]byte, error) []byte {
		return func(der []byte, err error) []byte {
			b.must(err)
			text := pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})
			b.write(file, string(text))
			return text
		}
	}
	b.CA = save("ca.crt", "CERTIFICATE")(x509.CreateCertificate(rand.Reader, authority, authority, authorityKey.Public(), authorityKey))
	b.Certificate = save("tls.crt", "CERTIFICATE")(x509.CreateCertificate(rand.Reader, leaf, authority, key.Public(), authorityKey))
	b.Key = save("tls.key", "PRIVATE KEY")(x509.MarshalPKCS8PrivateKey(key))
}
