package model

import (
	"cmp"
	"context"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/host"
	"github.com/sriw-flow/sriw/internal/pictures/images"
)

// openHostedGenerator opens a generator of the Python program that started this process.
func openHostedGenerator(ctx context.Context, link *host.Link, o Options) (*Model, error) {
	name, stated, server := link.Model.Name, link.Model.Generator, o.Server
	server.BatchLimit = 0
	if flag := firstGiven(&server, &o.Conventions); flag != "" {
		return nil, fault.Input("--%s does not apply to %s, which is a generator and so needs no conventions: leave it out", flag, name)
	}
	finished, preview, err := tryGenerator(ctx, link)
	if err != nil {
		return nil, err
	}
	g := hostedGenerator(link, o.BatchLimit, finished.Works, preview.Works)
	m := flow.Model{Name: name, Fingerprint: images.Fingerprint(link.Model.Fingerprint), Generator: &g, Conditions: link.Model.Conditions}
	if len(stated.Shape) > 1 {
		m.Shape = stated.Shape
	}
	if link.Model.Decodes {
		m.Decode = hosted{link: link, query: host.Query{Shape: stated.Shape}, dim: g.Dim, rows: max(1, g.Rows)}.decode
	}
	spent := stated.Spent + finished.Spent + preview.Spent
	return &Model{Family: unprompted(m), Columns: stated.Columns, Parts: stated.Parts, Examined: spent}, m.Check()
}

func hostedGenerator(link *host.Link, batchLimit int, gradient, previewGradient bool) flow.Generator {
	stated := link.Model.Generator
	in := func(steps int, cost float64) flow.Generator {
		g := flow.Generator{NoiseDim: product(stated.NoiseShape), Dim: product(stated.Shape), Cost: cost}
		g.Rows = cmp.Or(batchLimit, max(1, hostedValues/max(g.NoiseDim, g.Dim, 1)))
		g.Generate = func(ctx context.Context, x []float32, in flow.Batch) error {
			return link.Generate(ctx, steps, in.Conditions, x, in.Noise)
		}
		if steps == 0 && gradient || steps > 0 && previewGradient {
			g.Gradient = func(ctx context.Context, dz []float32, in flow.Batch, outer func(x []float32) ([]float32, error)) error {
				x := make([]float32, len(in.Noise)/g.NoiseDim*g.Dim)
				return link.NoiseGradient(ctx, steps, in.Conditions, dz, x, in.Noise, outer)
			}
		}
		return g
	}
	g := in(0, float64(max(1, stated.Steps)))
	if len(stated.NoiseShape) > 1 {
		g.NoiseShape = stated.NoiseShape
	}
	g.Preview = func(cost float64) *flow.Generator {
		switch steps := max(1, int(cost)); {
		case stated.PreviewCost > 0:
			return new(in(steps, stated.PreviewCost*g.Cost))
		case steps < stated.Steps:
			return new(in(steps, float64(steps)))
		}
		return nil
	}
	return g
}

func product(shape []int) int {
	size := 1
	for _, length := range shape {
		size *= length
	}
	return size
}
