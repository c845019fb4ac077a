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
func openHostedGenerator(link *host.Link, o Options) (*Model, error) {
	name, stated, server := link.Model.Name, link.Model.Generator, o.Server
	server.BatchLimit = 0
	if flag := firstGiven(&server, &o.Conventions); flag != "" {
		return nil, fault.Input("--%s does not apply to %s, which is a generator and so needs no conventions: leave it out", flag, name)
	}
	g := hostedGenerator(link, o.BatchLimit)
	m := flow.Model{Name: name, Fingerprint: images.Fingerprint(link.Model.Fingerprint), Generator: &g, Conditions: link.Model.Conditions}
	if len(stated.Shape) > 1 {
		m.Shape = stated.Shape
	}
	if link.Model.Decodes {
		m.Decode = hosted{link: link, query: host.Query{Shape: stated.Shape}, dim: g.Dim, rows: max(1, g.Rows)}.decode
	}
	return &Model{Family: unprompted(m), Columns: stated.Columns, Parts: stated.Parts, Examined: stated.Spent}, m.Check()
}

func hostedGenerator(link *host.Link, batchLimit int) flow.Generator {
	stated := link.Model.Generator
	in := func(steps int, cost float64) flow.Generator {
		g := flow.Generator{NoiseDim: product(stated.NoiseShape), Dim: product(stated.Shape), Cost: cost}
		g.Rows = cmp.Or(batchLimit, max(1, hostedValues/max(g.NoiseDim, g.Dim, 1)))
		g.Generate = func(ctx context.Context, x []float32, in flow.Batch) error {
			return link.Generate(ctx, steps, in.Conditions, x, in.Noise)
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
