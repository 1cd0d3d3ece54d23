package controllers

import (
	"crypto/x509"
	"fmt"
	"time"

	"github.com/sense-operator/sense/internal/protocol/pki"
)

// keyring is the content of the CA's Secret. Authorities overlap, so that no
// pod ever meets a certificate from one that it does not trust:
//
//	at 1/2 of the current one's life   the next is made, and joins every bundle
//	at 5/8                             the next signs, and all pods are renewed
//	at its end                         the current one leaves the bundles
type keyring struct {
	// next is nil for the first half of current's life.
	current, next *pki.Authority
}

const (
	currentPrefix = "current"
	nextPrefix    = "next"
)

func parseKeyring(data map[string][]byte) (keys keyring, err error) {
	parse := func(prefix string) (*pki.Authority, error) {
		authority, err := pki.ParseAuthority(data[prefix+".crt"], data[prefix+".key"])
		if err != nil {
			return nil, fmt.Errorf("%[1]s.crt and %[1]s.key: %w", prefix, err)
		}
		return authority, nil
	}
	if keys.current, err = parse(currentPrefix); err == nil && data[nextPrefix+".crt"] != nil {
		keys.next, err = parse(nextPrefix)
	}
	return keys, err
}

func (k keyring) marshal() (map[string][]byte, error) {
	data := map[string][]byte{}
	for prefix, authority := range map[string]*pki.Authority{currentPrefix: k.current, nextPrefix: k.next} {
		if authority == nil {
			continue
		}
		key, err := authority.KeyPEM()
		if err != nil {
			return nil, err
		}
		data[prefix+".crt"], data[prefix+".key"] = authority.CertificatePEM(), key
	}
	return data, nil
}

// rotate returns the keyring as it should be now.
func (k keyring) rotate(now time.Time, lifetime time.Duration) (_ keyring, err error) {
	if k.next != nil && (now.After(k.current.Certificate().NotAfter) || now.After(halfLife(k.next.Certificate()))) {
		k = keyring{current: k.next}
	}
	switch {
	case k.current == nil || now.After(k.current.Certificate().NotAfter):
		k.current, err = pki.NewAuthority(now, lifetime)
	case k.next == nil && now.After(halfLife(k.current.Certificate())):
		k.next, err = pki.NewAuthority(now, lifetime)
	}
	return k, err
}

func (k keyring) signer(now time.Time) *pki.Authority {
	if k.next == nil {
		return k.current
	}
	current, next := k.current.Certificate(), k.next.Certificate()
	overlap := min(life(current), life(next)) / 8
	if now.After(pki.IssuedAt(next).Add(overlap)) || now.After(current.NotAfter) {
		return k.next
	}
	return k.current
}

func (k keyring) bundle() pki.Bundle {
	if k.next == nil {
		return pki.Bundle{k.current.Certificate()}
	}
	return pki.Bundle{k.current.Certificate(), k.next.Certificate()}
}

func life(c *x509.Certificate) time.Duration { return c.NotAfter.Sub(pki.IssuedAt(c)) }

func halfLife(c *x509.Certificate) time.Time { return pki.IssuedAt(c).Add(life(c) / 2) }
