package experiments

import (
	"context"
	"fmt"
	"image"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/sriw-flow/sriw/eval/metrics"
	"github.com/sriw-flow/sriw/eval/report"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/pictures/images"
	"github.com/sriw-flow/sriw/joint"
)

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
	s := joint.Sampler{Model: model, Settings: joint.Defaults(), Seed: random.Derive(run.Seed, random.Reference, index),
		Threads: run.Threads}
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
		run.report.Figures = append(run.report.Figures, report.Figure{
			Name:    fmt.Sprintf("%s-%d", run.report.Experiment, index+1),
			Caption: p.Condition + ": the first set of each method, from the same noise.",
			Format:  "png", Data: images.PNG(images.Sheet(strips)),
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
		values["coverage_radius"] = append(values["coverage_radius"], metrics.CoverageRadius(ref.points, y)...)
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
