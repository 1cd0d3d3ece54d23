package controllers

import (
	"slices"
	"testing"
	"time"

	"github.com/sense-operator/sense/internal/protocol/pki"
)

func TestSignerIsAlwaysTrustedWellBeforeAndAfter(t *testing.T) {
	const lifetime, lag = 80 * time.Hour, 9
	var (
		keys    keyring
		bundles []pki.Bundle
		signers []*pki.Authority
		now     = time.Now()
	)
	for range 300 {
		now = now.Add(time.Hour)
		rotated, err := keys.rotate(now, lifetime)
		if err != nil {
			t.Fatal(err)
		}
		stored, err := rotated.marshal()
		if err != nil {
			t.Fatal(err)
		}
		if keys, err = parseKeyring(stored); err != nil {
			t.Fatal(err)
		}
		bundles, signers = append(bundles, keys.bundle()), append(signers, keys.signer(now))
	}
	for hour, signer := range signers {
		for _, bundle := range bundles[max(0, hour-lag):min(len(bundles), hour+lag)] {
			if !slices.ContainsFunc(bundle, signer.Certificate().Equal) {
				t.Fatalf("the signer of hour %d is missing from a bundle within %d hours", hour, lag)
			}
		}
	}
	if signers[len(signers)-1].Certificate().NotAfter.Before(now) {
		t.Error("the CA was never rotated")
	}
}

func TestKeyringAfterALongAbsenceSignsWithALiveCA(t *testing.T) {
	start := time.Now()
	keys, _ := keyring{}.rotate(start, time.Hour)
	keys, _ = keys.rotate(start.Add(40*time.Minute), time.Hour)
	now := start.Add(100 * time.Hour)
	if keys, err := keys.rotate(now, time.Hour); err != nil || keys.signer(now).Certificate().NotAfter.Before(now) {
		t.Errorf("the signer has expired (%v)", err)
	}
}
