package checkpoints

import "testing"

func TestTheStoredFingerprintIsThatOfTheEmbeddedWeights(t *testing.T) {
	f, err := decodeFlow(fashion)
	if err != nil {
		t.Fatal(err)
	}
	if f.Model.Fingerprint != fashionFingerprint {
		t.Errorf("fashionFingerprint is %s, but the weights give %s", fashionFingerprint, f.Model.Fingerprint)
	}
}
