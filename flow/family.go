package flow

import (
	"context"
	"image"

	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/kernel"
)

// Prompt says what a conditional model is to make. The zero value asks for nothing in particular.
type Prompt struct {
	// Condition is a text or the name of a class.
	Condition string
	// Guidance is the weight of classifier-free guidance. 0, like 1, means none.
	Guidance float64
	// Image and Mask, if set, ask for the image with the white part of the mask repainted.
	Image, Mask image.Image
}

// Guided reports whether the prompt asks for guidance.
func (p Prompt) Guided() bool { return p.Guidance != 0 && p.Guidance != 1 }

// Family is a conditional model.
type Family interface {
	// Given returns the flow for a prompt.
	Given(p Prompt) (Model, error)
}

// Guide returns the field of classifier-free guidance, free + w·(conditional −
// free). It is Differentiable if both fields are. Its score is a proxy: no
// path has exactly this velocity.
func Guide(conditional, free Field, w float64) Field {
	c, ok1 := conditional.(Differentiable)
	f, ok2 := free.(Differentiable)
	if !ok1 || !ok2 {
		return guided{conditional, free, []float32{float32(w)}}
	}
	return FromGraph(c.Dim(), func(x, t *graph.Node) *graph.Node {
		v := f.Graph(x, t)
		return v.Add(c.Graph(x, t).Sub(v).Scale(w))
	})
}

type guided struct {
	Field
	free Field
	w    []float32
}

func (g guided) Pullback() Pullback {
	conditional, free := PullbackOf(g.Field), PullbackOf(g.free)
	if conditional == nil || free == nil {
		return nil
	}
	return func(ctx context.Context, dx, dv, x, t []float32) error {
		other := make([]float32, len(dx))
		if err := free(ctx, other, dv, x, t); err != nil {
			return err
		}
		if err := conditional(ctx, dx, dv, x, t); err != nil {
			return err
		}
		g.mix(dx, other)
		return nil
	}
}

func (g guided) Velocity(ctx context.Context, dst, x, t []float32) error {
	free := make([]float32, len(dst))
	if err := g.free.Velocity(ctx, free, x, t); err != nil {
		return err
	}
	if err := g.Field.Velocity(ctx, dst, x, t); err != nil {
		return err
	}
	g.mix(dst, free)
	return nil
}

// mix replaces the conditional value with the guided one.
func (g guided) mix(conditional, free []float32) {
	kernel.Map(kernel.Sub, conditional, nil, conditional, free)
	kernel.Map(kernel.AddScaled, conditional, g.w, free, conditional)
}
