package checkpoints_test

import (
	"bytes"
	"context"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/safetensors"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

var ctx = context.Background()

func tinyNetwork(seed uint64) *nets.FiLM {
	n := tu.Must(nets.NewFiLM(nets.FiLMSize{Dim: 2, Layers: 1, Width: 4, Frequencies: 2, TimeWidth: 3}, seed))
	for _, p := range n.Parameters() {
		copy(p.Data, tu.Normals(seed, len(p.Data)))
	}
	return n
}

func tinyFlow() *checkpoints.Flow {
	f := &checkpoints.Flow{Model: flow.Model{Field: tinyNetwork(1), Name: "tiny", Path: flow.Cosine},
		Columns: []string{"a", "=b"}, Mean: []float64{10, 20}, Scale: []float64{2, 3}}
	f.Identify()
	return f
}

func TestRoundTrip(t *testing.T) {
	dir, f := t.TempDir(), tinyFlow()
	s := joint.Sampler{Model: f.Model, Settings: joint.Defaults()}
	s.Objective, s.Grid = "dpp", flow.Grid{0, 0.3, 1}
	r := &checkpoints.Residual{Network: tinyNetwork(2), Model: "tiny", Fingerprint: f.Model.Fingerprint, Settings: s.Settings}
	tu.OK(t, r.Attach(&s))
	tu.OK(t, f.Save(filepath.Join(dir, "flow")))
	tu.OK(t, r.Save(filepath.Join(dir, "residual")))

	loaded, residual := tu.Must(checkpoints.Open(filepath.Join(dir, "flow"))), tu.Must(checkpoints.LoadResidual(filepath.Join(dir, "residual")))
	again := joint.Sampler{Model: loaded.Model, Settings: residual.Settings}
	tu.OK(t, residual.Attach(&again))
	want, got := tu.Must(s.Sample(ctx, 2)), tu.Must(again.Sample(ctx, 2))
	tu.Close(t, got.X, want.X, 0)
	tu.Close(t, got.LogWeights, want.LogWeights, 0)
	x := []float32{1, -1}
	loaded.Unscale(x)
	tu.Close(t, x, []float32{12, 17}, 0)
}

func TestResidualRefusesAnotherSampler(t *testing.T) {
	fitting := joint.Sampler{Model: nets.Ring2().Model(), Settings: joint.Defaults()}
	r := checkpoints.Pretrained(fitting)
	if r == nil {
		t.Fatal("no residual is embedded for the defaults")
	}
	for words, change := range map[string]func(s *joint.Sampler){
		"sr hard, not soft":                       func(s *joint.Sampler) { s.SR = joint.Soft },
		"lambda 1, not 0.5":                       func(s *joint.Sampler) { s.Lambda = 0.5 },
		"grid none, not 0,0.5,1":                  func(s *joint.Sampler) { s.Grid = flow.Grid{0, 0.5, 1} },
		"not for three":                           func(s *joint.Sampler) { s.Model = nets.Three().Model() },
		"dimension 2, but ring8 has dimension 8":  func(s *joint.Sampler) { s.Model = nets.Ring8().Model() },
		"objective log-barrier, not harmonic-dpp": func(s *joint.Sampler) { s.Objective = "harmonic-dpp" },
	} {
		s := fitting
		change(&s)
		tu.Refused(t, r.Attach(&s), words)
		if checkpoints.Pretrained(s) != nil || s.Residual != nil {
			t.Errorf("%s: the residual was used", words)
		}
	}
	fitting.Order, fitting.QualityFloor = 3, 0.5 // Neither has an effect.
	tu.OK(t, r.Attach(&fitting))
}

func TestDamagedFiles(t *testing.T) {
	path := filepath.Join(t.TempDir(), "flow.safetensors")
	tu.OK(t, tinyFlow().Save(path))
	whole := tu.Must(os.ReadFile(path))
	_, err := checkpoints.LoadResidual(path)
	tu.Refused(t, err, "expected a residual", `"flow"`)
	refused := func(data []byte, words ...string) {
		tu.OK(t, os.WriteFile(path, data, 0o644))
		_, err := checkpoints.Open(path)
		if tu.Refused(t, err, append(words, path)...); !fault.IsInput(err) {
			t.Errorf("%v is not marked as bad input", err)
		}
	}
	for _, size := range []int{0, 5, 100, len(whole) - 1} {
		refused(whole[:size])
	}
	for words, damage := range map[string]func(f *safetensors.File){
		`version "6", but this sriw reads versions 1 to 5`: func(f *safetensors.File) { f.Metadata["version"] = "6" },
		"sriw import":             func(f *safetensors.File) { f.Metadata = nil },
		"is damaged":              func(f *safetensors.File) { f.Metadata["flow"] = "{" },
		"1 column names":          func(f *safetensors.File) { f.Metadata["flow"] = `{"columns": ["a"]}` },
		"field is missing":        func(f *safetensors.File) { f.Metadata["networks"] = "{}" },
		"not one that this sriw":  func(f *safetensors.File) { f.Metadata["networks"] = `{"velocity": {"unet": {}}}` },
		"the limit":               func(f *safetensors.File) { f.Metadata["networks"] = `{"velocity": {"film": {"dim": 1000000000000}}}` },
		"of shape [2], but found": func(f *safetensors.File) { delete(f.Tensors, "velocity.out.bias") },
		"holds a NaN":             func(f *safetensors.File) { f.Tensors["velocity.out.bias"].Data[0] = float32(math.NaN()) },
	} {
		file := tu.Must(safetensors.Decode(whole))
		damage(file)
		var data bytes.Buffer
		tu.OK(t, safetensors.Encode(&data, file))
		refused(data.Bytes(), words)
	}
}
