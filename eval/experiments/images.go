package experiments

import (
	"cmp"
	"context"
	"fmt"
	"image"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/eval/report"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/pictures/images"
	"github.com/sriw-flow/sriw/joint"
)

// ImageTask is the model of the experiments on images.
type ImageTask struct {
	// Family is the model. The default is the embedded fashion. A flow that sriw
	// trained takes its classes as prompts, its own examples as images, its
	// default λ, and 30 repeats.
	Family flow.Family
	// Conditions are the prompts. The default is the paper's six, or for inpainting "a realistic photo".
	Conditions []string
	// Images are to be repainted, in Mask or else in four squares.
	Images []image.Image
	Mask   image.Image
	// Repeats is the number of sets for each prompt and method, and Reference
	// that of independent samples to cover. The defaults are the paper's.
	Repeats, Reference int
	// Lambda, if set, takes the place of the protocol's λ.
	Lambda float64
	// Perceptual, if set, gives the distances between the images of two lists of states, as remote's LPIPS does.
	Perceptual func(ctx context.Context, a, b []float32) ([]float32, error)
}

// UseLPIPS sets Perceptual to the model's own LPIPS, which only the bridge has.
func (t *ImageTask) UseLPIPS() error {
	bridge, ok := t.Family.(interface {
		LPIPS(ctx context.Context, a, b []float32) ([]float32, error)
	})
	if !ok {
		return fault.Input("--lpips needs the bridge: give its address with --model")
	}
	t.Perceptual = bridge.LPIPS
	return nil
}

// protocol is what the paper states of an image experiment.
type protocol struct {
	title, features    string
	lambda             float64
	repeats, reference int
	ratios             []float64 // of the radii to independent sampling's, for the methods in order
	sweep              []float64
}

var protocols = map[string]protocol{
	"text-to-image": {"Coverage radius of generated images", "spatial-mean", 0.1, 1000, 10000,
		[]float64{1, 0.837, 0.833, 0.823, 0.809, 0.804, 0.794, 0.833, 0.828, 0.823},
		[]float64{0.01, 0.025, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3}},
	"inpainting": {"Coverage radius of inpainted images", "masked-mean", 0.3, 100, 1000,
		[]float64{1, 0.94, 0.91, 0.85, 0.96, 0.94, 0.83, 0.92, 0.89, 0.85}, nil},
}

// imageMethod is a row of an image experiment, with each metric's value for each prompt and set.
type imageMethod struct {
	objective string
	sr        joint.SR
	lambda    float64
	repeats   int
	values    map[string][][]float64
}

// imageRun is an image experiment under way.
type imageRun struct {
	*Lab
	ImageTask
	protocol
	report  *report.Report
	methods []*imageMethod
	native  *checkpoints.Flow // nil for a model elsewhere
}

func (l *Lab) images(ctx context.Context, r *report.Report) (err error) {
	run := &imageRun{Lab: l, ImageTask: l.Images, protocol: protocols[r.Experiment], report: r}
	native, err := run.nativeModel()
	if err == nil && native != nil {
		err = run.standIn(native)
	}
	if err != nil {
		return err
	}
	run.Repeats, run.Reference = cmp.Or(run.Repeats, l.size(run.repeats, 2)), cmp.Or(run.Reference, l.size(run.reference, 30))
	run.lambda = cmp.Or(run.Lambda, run.lambda)
	prompts, err := run.prompts()
	if err != nil {
		return err
	}
	if err := limit.Range("the number of repeats", run.Repeats, 2, 1e6); err != nil {
		return err
	}
	if err := limit.Range("the reference size", run.Reference, 1, 1e6); err != nil {
		return err
	}
	run.add("none", joint.Off, 0, run.Repeats)
	for _, objective := range []string{"dpp", "pg", "diverseflow"} {
		for _, sr := range []joint.SR{joint.Off, joint.Soft, joint.Hard} {
			run.add(objective, sr, run.lambda, run.Repeats)
		}
	}
	for _, lambda := range run.sweep {
		run.add("dpp", joint.Hard, lambda, min(run.Repeats, 30))
	}
	for i, p := range prompts {
		if err := run.runPrompt(ctx, i, len(prompts), p); err != nil {
			return fmt.Errorf("%q: %w", p.Condition, err)
		}
	}
	return run.summarize(prompts)
}

func (run *imageRun) add(objective string, sr joint.SR, lambda float64, repeats int) {
	run.methods = append(run.methods, &imageMethod{objective, sr, lambda, repeats, map[string][][]float64{}})
}

func (run *imageRun) prompts() (all []flow.Prompt, err error) {
	conditions := run.Conditions
	if run.report.Experiment != "inpainting" {
		if conditions == nil { // The fourth has the paper's deliberate typo.
			conditions = []string{"a fish", "a realistic fish", "a cat", "a releastic cat", "something outside", "someone ahead"}
		}
		for _, condition := range conditions {
			all = append(all, flow.Prompt{Condition: condition})
		}
		return all, nil
	}
	if len(run.ImageTask.Images) == 0 {
		return nil, fault.Input("inpainting needs one or more images: give each with --image")
	}
	if conditions == nil {
		conditions = []string{"a realistic photo"}
	}
	for i, img := range run.ImageTask.Images {
		mask := run.Mask
		if mask == nil {
			mask = images.FourSquares(img.Bounds().Size())
		}
		all = append(all, flow.Prompt{Condition: conditions[i%len(conditions)], Image: img, Mask: mask})
	}
	return all, nil
}
