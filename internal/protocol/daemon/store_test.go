package daemon

import (
	"bytes"
	"log/slog"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/sense-operator/sense/internal/protocol/pki"
)

func newStore(dir string) *store { return &store{dir: dir, log: slog.New(slog.DiscardHandler)} }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func trustNobody() pki.Bundle { return nil }

func TestEachDamagedFileIsSurvived(t *testing.T) {
	authority := must(pki.NewAuthority(time.Now(), time.Hour))
	for _, damaged := range []string{"", keyFile, certificateFile, configFile, timeFile} {
		before := newStore(t.TempDir())
		key := must(before.credentials("agent/a", trustNobody)).Certificate().PublicKey
		certificate := must(authority.Sign(pki.Subject{Name: "agent/a"}, key, time.Now(), time.Hour))
		before.saveCertificate(certificate)
		before.saveConfig("r1", []byte(`{"period": 10}`))
		before.saveTime(5000)
		before.flush()
		if path := filepath.Join(before.dir, damaged); damaged != "" {
			if err := os.Truncate(path, must(os.Stat(path)).Size()/2); err != nil {
				t.Fatal(err)
			}
		}

		after := newStore(before.dir)
		kept := must(after.credentials("agent/a", trustNobody)).Certificate().Equal(certificate)
		if want := damaged != keyFile && damaged != certificateFile; kept != want {
			t.Errorf("with %q damaged, the certificate is kept: %t", damaged, kept)
		}
		if stored, ok := after.config(); ok != (damaged != configFile) || ok && stored.Revision != "r1" {
			t.Errorf("with %q damaged, the configuration is %+v, %t", damaged, stored, ok)
		}
		if (after.time == 5000) != (damaged != timeFile) {
			t.Errorf("with %q damaged, the time is %d", damaged, after.time)
		}
	}
}

func TestAlteredConfigIsNotBelieved(t *testing.T) {
	s := newStore(t.TempDir())
	s.saveConfig("r1", []byte(`{"driftPPM":1000}`))
	s.save(configFile, bytes.Replace(s.unwritten[configFile], []byte(":1000"), []byte(":   0"), 1))
	s.flush()
	if stored, ok := s.config(); ok {
		t.Errorf("got %s", stored.Config)
	}
}

func TestTimeIsStoredRarely(t *testing.T) {
	s := newStore(t.TempDir())
	for _, step := range []struct {
		stated int64
		stored bool
	}{{10000, true}, {10002, false}, {10000 + timeStep, true}, {9000, true}} {
		s.saveTime(step.stated)
		if stored := len(s.unwritten) > 0; stored != step.stored {
			t.Errorf("at %d, stored is %t", step.stated, stored)
		}
		s.flush()
	}
}

func TestFailedWriteIsTriedAgain(t *testing.T) {
	s := newStore(filepath.Join(t.TempDir(), "late"))
	s.saveConfig("r1", []byte(`{}`))
	s.flush()
	if err := os.Mkdir(s.dir, 0o700); err != nil {
		t.Fatal(err)
	}
	s.flush()
	if _, ok := s.config(); !ok {
		t.Error("the configuration was never stored")
	}
}
