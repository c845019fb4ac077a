package eval

import (
	"cmp"
	"context"
	"fmt"
	"image"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/numeric/random"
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
		[]float64{1, 0.837, 0.833, 0.823, 0.809, 0.804, 0.794, 0.833, 0.828, 0.823}, []float64{0.01, 0.025, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3}},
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
	report  *Report
	methods []*imageMethod
	native  *checkpoints.Flow // nil for a model elsewhere
}

func (l *Lab) images(ctx context.Context, r *Report) (err error) {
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
	if err = cmp.Or(err, limit.Range("the number of repeats", run.Repeats, 2, 1e6), limit.Range("the reference size", run.Reference, 1, 1e6)); err != nil {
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

// project returns the features of some samples.
func project(features joint.FeatureMap, s *joint.Samples) (*joint.Samples, error) {
	rows := s.Sets() * s.N
	p, err := graph.Compile(func(g *graph.Graph) []*graph.Node { return []*graph.Node{features(g.Input(rows, s.Dim))} })
	if err != nil {
		return nil, err
	}
	out, err := p.Run(s.X)
	if err != nil {
		return nil, err
	}
	return &joint.Samples{N: s.N, Dim: len(out[0]) / rows, X: out[0]}, nil
}

// reference is what the sets of one prompt should cover.
type reference struct {
	features joint.FeatureMap
	points   []float32 // in those features
	states   []float32 // of the first few, for perceptual distances
}

func (run *imageRun) runPrompt(ctx context.Context, index, count int, p flow.Prompt) error {
	model, err := run.Family.Given(p)
	if err != nil {
		return err
	}
	s := joint.Sampler{Model: model, Settings: joint.Defaults(), Seed: random.Derive(run.Seed, random.Reference, index), Threads: run.Threads}
	s.Objective, s.N, s.Steps, s.Features = "none", 1, 28, run.features
	if run.Quick && run.native == nil {
		s.Steps = 7
	}
	var ref reference
	if ref.features, err = joint.NamedFeatures(s.Features, model); err != nil {
		return err
	}
	if err := s.Stream(ctx, 0, run.Reference, func(more *joint.Samples) error {
		if run.Perceptual != nil {
			room := min(1000, limit.HeldValues/more.Dim)*more.Dim - len(ref.states)
			ref.states = append(ref.states, more.X[:min(room, len(more.X))]...)
		}
		y, err := project(ref.features, more)
		if err == nil {
			ref.points = append(ref.points, y.X...)
		}
		return err
	}); err != nil {
		return err
	}
	var strips []images.Strip
	s.N, s.Seed = 10, random.Derive(run.Seed, random.Noise, index)
	for i, m := range run.methods {
		run.progress(run.report.Experiment, index*len(run.methods)+i, count*len(run.methods))
		s.Objective, s.SR, s.Lambda = m.objective, m.sr, m.lambda
		first, err := run.measure(ctx, s, m, ref)
		if err != nil {
			return err
		}
		if model.Decode != nil && i < len(run.ratios) && m.sr != joint.Soft {
			decoded, err := model.Decode(ctx, first)
			if err != nil {
				return err
			}
			strips = append(strips, images.Strip{Label: fmt.Sprintf("%s, SR %s", m.objective, m.sr), Images: decoded})
		}
	}
	if strips != nil {
		strips[0].Label = "independent"
		if p.Image != nil {
			strips = slices.Insert(strips, 0, images.Strip{Label: "image and mask", Images: []image.Image{p.Image, p.Mask}})
		}
		run.report.Figures = append(run.report.Figures, Figure{
			Name: fmt.Sprintf("%s-%d", run.report.Experiment, index+1), Caption: p.Condition + ": the first set of each method, from the same noise.",
			Format: "png", Data: images.PNG(images.Sheet(strips)),
		})
	}
	return nil
}

// measure adds one prompt's values to a method, and returns its first set.
func (run *imageRun) measure(ctx context.Context, s joint.Sampler, m *imageMethod, ref reference) (first []float32, err error) {
	values := map[string][]float64{}
	err = s.Stream(ctx, 0, m.repeats, func(more *joint.Samples) error {
		if first == nil {
			first = more.Slice(0, 1).X
		}
		y, err := project(ref.features, more)
		if err != nil {
			return err
		}
		values["coverage_radius"] = append(values["coverage_radius"], CoverageRadius(ref.points, y)...)
		for set := 0; run.Perceptual != nil && set < more.Sets(); set++ {
			distances, err := run.Perceptual(ctx, ref.states, more.Slice(set, set+1).X)
			if err != nil {
				return err
			}
			var radius float32
			for row := range slices.Chunk(distances, s.N) {
				radius = max(radius, slices.Min(row))
			}
			values["lpips_radius"] = append(values["lpips_radius"], float64(radius))
		}
		if run.native == nil || s.Model.Condition == "" {
			return nil
		}
		accuracy, distance, err := plausibility(run.native, s.Model.Condition, more.X)
		for name, each := range map[string][]float64{"accuracy": accuracy, "off_manifold": distance} {
			for set := range slices.Chunk(each, s.N) {
				values[name] = append(values[name], stat.Mean(set, nil))
			}
		}
		return err
	})
	for name, list := range values {
		m.values[name] = append(m.values[name], list)
	}
	return first, err
}
