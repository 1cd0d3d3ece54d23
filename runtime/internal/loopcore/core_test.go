package loopcore

import (
	"testing"

	"github.com/sense-operator/sense/internal/protocol/control"
	"github.com/sense-operator/sense/runtime/internal/proof"
)

// The proof may not import control, so each states the limit itself.
func TestEveryAllowanceThatIsAcceptedIsProved(t *testing.T) {
	if control.MaxDriftPPM > proof.MaxDrift {
		t.Errorf("a configuration may ask for %d ppm, and the proof covers %d", control.MaxDriftPPM, proof.MaxDrift)
	}
}
