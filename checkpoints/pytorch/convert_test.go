package pytorch_test

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/checkpoints/pytorch"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

var ctx = context.Background()

func flowOf(c *pytorch.Conversion) *checkpoints.Flow {
	f := &checkpoints.Flow{Model: c.Model, Mean: c.Mean, Scale: c.Scale}
	f.Identify()
	return f
}

func TestImportGivesPyTorchsVelocities(t *testing.T) {
	var expected struct {
		X, T  []float32
		Cases []struct {
			File            string
			Activation, Key string
			TimeFirst       bool
			V               []float32
		}
	}
	tu.OK(t, json.Unmarshal(tu.Must(os.ReadFile("testdata/torch/expected.json")), &expected))
	tu.EachKernel(t, func(t *testing.T) {
		for _, c := range expected.Cases {
			t.Run(c.File, func(t *testing.T) {
				o := pytorch.Options{Activation: c.Activation, Key: c.Key}
				if c.TimeFirst {
					o.Time = "first"
				}
				got, err := pytorch.ConvertAsGiven(ctx, "testdata/torch/"+c.File, o)
				tu.OK(t, err)
				path, v := filepath.Join(t.TempDir(), "flow"), make([]float32, len(c.V))
				tu.OK(t, flowOf(got).Save(path))
				tu.OK(t, tu.Must(checkpoints.Open(path)).Model.Field.Velocity(ctx, v, expected.X, expected.T))
				tu.Close(t, v, c.V, 1e-5)
			})
		}
	})
}

func TestWhatCannotBeImported(t *testing.T) {
	for file, words := range map[string]string{
		"whole.pt": "pickled Sequential", "norm.pt": `"1.weight" of shape [4]`, "embedded.pt": "embedding of the time",
		"make.py": "not a whole file",
	} {
		_, err := pytorch.ConvertAsGiven(ctx, "testdata/torch/"+file, pytorch.Options{Activation: "silu"})
		tu.Refused(t, err, file, words, "torch.onnx.export", "bridge")
	}
	_, err := pytorch.ConvertAsGiven(ctx, "testdata/torch/run.pt", pytorch.Options{Activation: "silu", Key: "weights"})
	tu.Refused(t, err, "ema, model")
}

func TestImportRunsNoCode(t *testing.T) {
	dir := t.TempDir()
	mark, path := filepath.Join(dir, "mark"), filepath.Join(dir, "model.pt")
	call := fmt.Sprintf("cos\nmkdir\n(V%s\ntR.", mark) // In Python this makes a folder.
	for _, content := range []string{call + call + call + call + "].", "\x80\x04\x8e\xff\xff\xff\xff\xff\x00\x00\x00."} {
		tu.OK(t, os.WriteFile(path, []byte(content), 0o644))
		_, err := pytorch.ConvertAsGiven(ctx, path, pytorch.Options{Activation: "silu"})
		if tu.Refused(t, err, "pickle"); exists(mark) {
			t.Error("the pickle ran")
		}
	}
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
