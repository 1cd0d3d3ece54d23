package pki

import (
	"bytes"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"os"
	"sync"
)

// Bundle is the authorities that are trusted: more than one during a rotation.
type Bundle []*x509.Certificate

// ParseBundle reads one or more PEM certificates.
func ParseBundle(data []byte) (Bundle, error) {
	var bundle Bundle
	for block, rest := pem.Decode(data); block != nil; block, rest = pem.Decode(rest) {
		certificate, err := x509.ParseCertificate(block.Bytes)
		if err != nil {
			return nil, fmt.Errorf("certificate %d: %w", len(bundle)+1, err)
		}
		bundle = append(bundle, certificate)
	}
	if len(bundle) == 0 {
		return nil, errors.New("no PEM certificate found")
	}
	return bundle, nil
}

// PEM encodes the bundle.
func (b Bundle) PEM() []byte {
	var out []byte
	for _, certificate := range b {
		out = append(out, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate.Raw})...)
	}
	return out
}

// Signed reports whether one of the authorities signed the certificate. It
// looks at no date.
func (b Bundle) Signed(c *x509.Certificate) bool {
	issuer := b.issuer(c)
	return issuer != nil && c.CheckSignatureFrom(issuer) == nil
}

// issuer returns the authority that the certificate claims to come from.
func (b Bundle) issuer(c *x509.Certificate) *x509.Certificate {
	for _, authority := range b {
		if bytes.Equal(authority.SubjectKeyId, c.AuthorityKeyId) {
			return authority
		}
	}
	return nil
}

// Trust returns the bundle that holds now. It must be safe for concurrent use.
type Trust func() Bundle

// TrustFile trusts what a file holds, and reads it again when it changes. While
// the file is missing or damaged, its last good content holds; before it has
// had any, nobody is trusted.
func TrustFile(path string) Trust {
	var (
		mu     sync.Mutex
		read   os.FileInfo
		bundle Bundle
	)
	return func() Bundle {
		mu.Lock()
		defer mu.Unlock()
		info, err := os.Stat(path)
		if err != nil || read != nil && sameContent(read, info) {
			return bundle
		}
		if data, err := os.ReadFile(path); err == nil {
			if parsed, err := ParseBundle(data); err == nil {
				read, bundle = info, parsed
			}
		}
		return bundle
	}
}

func sameContent(a, b os.FileInfo) bool {
	return os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime())
}
