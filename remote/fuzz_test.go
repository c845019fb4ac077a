package remote

import (
	"testing"

	"github.com/sriw-flow/sriw/internal/formats/npy"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func FuzzAnswer(f *testing.F) {
	header := `{"outputs":[{"name":"v","datatype":"FP16","shape":[1],"parameters":{"binary_data_size":2}}]}`
	f.Add([]byte(header+"\x00\x3c"), "92")
	f.Add([]byte(`{"outputs":[{"name":"v","datatype":"FP32","shape":[1,2],"data":[[1,NaN]]}]}`), "")
	f.Fuzz(func(t *testing.T, body []byte, length string) {
		if out, err := decodeOutput(body, length, "v"); err == nil && len(out.data) != tu.Must(npy.Count(out.shape)) {
			t.Errorf("%d values have shape %v", len(out.data), out.shape)
		}
	})
}
