package experiments

import (
	"bytes"
	"cmp"
	"image/png"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/numeric/vector"
)

// nativeModel returns the task's model if sriw trained it, and the embedded one if the task has none.
func (t ImageTask) nativeModel() (*checkpoints.Flow, error) {
	if t.Family == nil {
		return checkpoints.Open("fashion")
	}
	f, _ := t.Family.(*checkpoints.Flow)
	if f != nil && (f.Images == nil || f.Images.Classifier == nil) {
		return nil, fault.Input("%s is no flow of labelled images", f.Model.Name)
	}
	return f, nil
}

// standIn sets the protocol up for a flow of labelled images, with its classes as the prompts.
func (run *imageRun) standIn(f *checkpoints.Flow) error {
	run.Family, run.native = f, f
	run.Repeats, run.Reference = cmp.Or(run.Repeats, run.size(30, 4)), cmp.Or(run.Reference, run.size(run.reference, 300))
	chosen := *f
	if run.report.Experiment == "inpainting" {
		chosen.Model.Mask, run.sweep = []float32{}, []float64{0.05, 0.2, 0.3}
	}
	run.lambda = chosen.Defaults().Lambda
	prompts := run.size(len(f.Classes), 3)
	run.title += " (" + f.Model.Name + ": a small stand-in for the paper's models)"
	if run.ImageTask.Images != nil {
		if run.Conditions == nil {
			run.Conditions = []string{""}
		}
		return nil
	}
	if run.Conditions != nil && run.report.Experiment == "inpainting" {
		return fault.Input("a condition for inpainting needs its image: give it with --image")
	} else if run.Conditions == nil {
		run.Conditions = f.Classes[:min(prompts, len(f.Classes))]
	}
	for _, data := range f.Images.Examples[:min(prompts, len(f.Images.Examples))] {
		config, err := png.DecodeConfig(bytes.NewReader(data))
		if pixels := f.Images.Codec.Size().Pixels; err != nil || config.Height != pixels[1] || config.Width != pixels[2] {
			return fault.Input("%s holds a damaged example image", f.Model.Name)
		}
		img, err := png.Decode(bytes.NewReader(data))
		if err != nil {
			return fault.Input("%s holds a damaged example image: %v", f.Model.Name, err)
		}
		run.ImageTask.Images = append(run.ImageTask.Images, img)
	}
	return nil
}

// plausibility returns, for each state, whether the classifier sees the
// condition in its image, and the mean squared distance from the state to that
// image's own latent, which is large for a state that no image has.
func plausibility(f *checkpoints.Flow, condition string, x []float32) (agrees, offManifold []float64, err error) {
	pixels, err := f.Images.Codec.Decode(x)
	if err != nil {
		return nil, nil, err
	}
	classes, err := f.Images.Classify(pixels)
	if err != nil {
		return nil, nil, err
	}
	agrees = make([]float64, len(classes))
	back, d := f.Images.Codec.Encode(pixels), f.Model.Field.Dim()
	for i, class := range classes {
		if f.Classes[class] == condition {
			agrees[i] = 1
		}
		offManifold = append(offManifold, vector.SquaredDistance(x[i*d:][:d], back[i*d:])/float64(d))
	}
	return agrees, offManifold, nil
}
