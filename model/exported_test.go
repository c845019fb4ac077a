package model

import (
	"os"
	"path/filepath"
	"testing"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/sriw-flow/sriw/internal/testing/testutil"
)

// exportedWith opens a copy of an ONNX file that has some metadata, and returns its field at one point.
func exportedWith(t *testing.T, metadata map[string]string, c Conventions) ([]float32, error) {
	data := testutil.Must(os.ReadFile("../onnx/testdata/mlp_script.onnx"))
	field := func(to []byte, number protowire.Number, value string) []byte {
		return protowire.AppendString(protowire.AppendTag(to, number, protowire.BytesType), value)
	}
	for key, value := range metadata {
		data = field(data, 14, string(field(field(nil, 1, key), 2, value)))
	}
	path := filepath.Join(t.TempDir(), "m.onnx")
	testutil.OK(t, os.WriteFile(path, data, 0o600))
	m, err := Open(t.Context(), path, Options{Given: []string{"y=1"}, Conventions: c})
	if err != nil {
		return nil, err
	}
	v := make([]float32, 2)
	return v, m.Field.Velocity(t.Context(), v, []float32{1, -1}, []float32{0.3})
}

func TestAnExportStatesItsConventions(t *testing.T) {
	stated := map[string]string{"sriw.flip-time": "true", "sriw.time-scale": "2", "sriw.predicts": "data", "sriw.path": "cosine"}
	flags := Conventions{FlipTime: true, TimeScale: 2, Predicts: "data", Path: "cosine"}
	testutil.Close(t, testutil.Must(exportedWith(t, stated, Conventions{})), testutil.Must(exportedWith(t, nil, flags)), 0)

	undone := Conventions{KeepTime: true, TimeScale: 1, Predicts: "velocity", Path: "rectified"}
	testutil.Close(t, testutil.Must(exportedWith(t, stated, undone)), testutil.Must(exportedWith(t, nil, Conventions{})), 0)

	_, err := exportedWith(t, map[string]string{"sriw.time-scale": "fast"}, Conventions{})
	testutil.Refused(t, err, "metadata", "fast")
}
