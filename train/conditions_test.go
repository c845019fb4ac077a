package train

import (
	"context"
	"image"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/pictures/images"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

func meanOf(x []float32) (mean float64) {
	for _, v := range x {
		mean += float64(v) / float64(len(x))
	}
	return mean
}

func independent(m flow.Model, sets int) *joint.Samples {
	s := joint.Sampler{Model: m, Settings: joint.Defaults()}
	s.Objective, s.Steps = "none", 20
	return tu.Must(s.Sample(ctx, sets))
}

func TestATableWithLabels(t *testing.T) {
	table := Table{Columns: []string{"x"}, Labels: Labels{Classes: []string{"low", "high"}}}
	for i, z := range tu.Normals(1, 400) {
		table.Data, table.Label = append(table.Data, float64(z)+10*float64(i%2)), append(table.Label, i%2)
	}
	f := tu.Must(Flow(ctx, table, FlowOptions{Options: Options{Epochs: 200, Batch: 256}}))
	for condition, want := range map[string]float64{"low": 0, "HIGH": 10, "": 5} {
		x := independent(tu.Must(f.Given(flow.Prompt{Condition: condition})), 100).X
		f.Unscale(x)
		tu.Near(t, "the mean of "+condition, meanOf(x), want, 0.7)
	}
}

// Each class's pool must meet its own model: only then is a residual of zero the best for both.
func TestConditionalResidualPairsEachSampleWithItsModel(t *testing.T) {
	var models []flow.Model
	for _, mean := range []float64{-30, 30} {
		m := tu.Must(nets.NewMixture(nets.MixtureSpec{Means: [][]float64{{mean}}, Variances: [][]float64{{1}}})).Model()
		m.Fingerprint, m.Condition = "one family", map[bool]string{true: "left", false: "right"}[mean < 0]
		models = append(models, m)
	}
	s := joint.Sampler{Settings: joint.Defaults()}
	s.Lambda, s.Steps = 0, 30
	r := tu.Must(Residual(ctx, s, ResidualOptions{Conditions: models, Sets: 200, CheckSets: 10, Options: Options{Epochs: 1, Batch: 333, Times: 7}}))
	tu.Near(t, "the loss of the exact flows", r.Training.Before, 1.57, 0.3) // π/2 for a unit Gaussian
	s.Model = models[1]
	tu.OK(t, r.Attach(&s))
	s.Model.Condition = "up"
	tu.Refused(t, r.Attach(&s), `"left, right", not "up"`)
}

func TestImagesResumeSaveAndInpaint(t *testing.T) {
	data := Images{Shape: [3]int{1, 4, 4}, Labels: Labels{Classes: []string{"dark", "light"}}}
	for i, z := range tu.Normals(1, 100) {
		data.Pixels = append(data.Pixels, slices.Repeat([]float32{0.25 + 0.5*float32(i%2) + z/30}, 16)...)
		data.Label = append(data.Label, i%2)
	}
	dir := t.TempDir()
	run := func(name, stopIn string) []byte {
		stopped, stop := context.WithCancel(ctx)
		defer stop()
		f, err := ImageFlow(stopped, data, Options{Epochs: 20, Batch: 64, Resume: filepath.Join(dir, "state"), Progress: func(p Progress) {
			if p.Stage == stopIn && p.Done == 7 {
				stop()
			}
		}})
		if stopIn != "" {
			tu.Refused(t, err, "canceled")
			return nil
		}
		tu.OK(t, f.Save(filepath.Join(dir, name)))
		return tu.Must(os.ReadFile(filepath.Join(dir, name)))
	}
	whole := run("whole", "")
	run("", "training")
	run("", "classifier")
	if !slices.Equal(run("resumed", ""), whole) || len(tu.Must(os.ReadDir(dir))) != 2 {
		t.Error("interrupted training ended elsewhere, or left its state behind")
	}

	f := tu.Must(checkpoints.Open(filepath.Join(dir, "whole")))
	for k, class := range data.Classes {
		pixels := tu.Must(f.Images.Codec.Decode(independent(tu.Must(f.Given(flow.Prompt{Condition: class, Guidance: 1.2})), 5).X))
		tu.Near(t, "the brightness of "+class, meanOf(pixels), 0.25+0.5*float64(k), 0.12)
	}
	mask := image.NewGray(image.Rect(0, 0, 4, 4))
	mask.Pix[5] = 255
	m := tu.Must(f.Given(flow.Prompt{Image: images.FromPlanes(data.Pixels[:16], data.Shape[:])[0], Mask: mask}))
	x := independent(m, 1).Row(0)
	tu.Close(t, x[6:], f.Images.Codec.Encode(data.Pixels[:16])[6:], 0.01)
	tu.Close(t, m.Mask[4:7], []float32{0, 1, 0}, 0)
}
