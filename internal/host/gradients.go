package host

import (
	"context"

	"github.com/sriw-flow/sriw/internal/numeric/vector"
)

// FewDimensions is the most dimensions of noise in which a search takes no gradients, so that none are tried.
const FewDimensions = 32

// Trial is what the host has found out about the gradient of something that it lends. It tells its user why there is none.
type Trial struct {
	Works bool
	// Spent is the number of a generator's finished samples that the trial cost.
	Spent float64
}

// try spends nothing unless the job may search for an event.
func (l *Link) try(ctx context.Context, kind string, h Header, arrays ...any) (Trial, error) {
	if !l.Searches {
		return Trial{}, nil
	}
	var answer [2]float32
	err := l.fill(ctx, answer[:], "try "+kind, h, arrays...)
	return Trial{Works: answer[0] != 0, Spent: float64(answer[1])}, err
}

// TryVelocity finds out whether the model has a Pullback, at one of its own times.
func (l *Link) TryVelocity(ctx context.Context, q Query, time float32) (Trial, error) {
	return l.try(ctx, "velocity", Header{"shape": q.Shape, "condition": q.Condition, "time": time})
}

// Pullback writes to dx the product of each row of dv with the Jacobian of the model's output at that row of x.
func (l *Link) Pullback(ctx context.Context, q Query, dx, dv, x, t []float32) error {
	h := Header{"shape": batchShape(len(t), q.Shape), "condition": q.Condition, "conditions": q.Conditions}
	return l.fill(ctx, dx, "velocity gradient", h, dv, x, t)
}

// TryGenerator finds out whether the generator, or else the preview that is a function of its own, has a NoiseGradient.
func (l *Link) TryGenerator(ctx context.Context, preview bool) (Trial, error) {
	return l.try(ctx, "generator", Header{"preview": preview})
}

// NoiseGradient is Generate, after which it passes x to outer, and takes the gradient that outer returns back to the
// noise. outer may call the host. Calls take turns, since the host keeps the activations of only one.
func (l *Link) NoiseGradient(ctx context.Context, steps int, conditions []int, dz, x, noise []float32,
	outer func(x []float32) ([]float32, error),
) error {
	l.differentiating.Lock()
	defer l.differentiating.Unlock()
	if err := l.fill(ctx, x, "generate", Header{"steps": steps, "conditions": conditions, "keep": true}, noise); err != nil {
		return err
	}
	dx, err := vector.GradientAt(outer, x)
	if err != nil {
		return err
	}
	return l.fill(ctx, dz, "generator gradient", Header{}, dx)
}

// TryFunction finds out at some samples whether a function has a FunctionGradient.
func (l *Link) TryFunction(ctx context.Context, name string, layout Layout, samples []float64) (Trial, error) {
	h, _ := layout.header(name, samples)
	return l.try(ctx, "function", h, samples)
}

// FunctionGradient returns the gradient of one of a function's values at each of some samples.
func (l *Link) FunctionGradient(ctx context.Context, name string, layout Layout, samples []float64, piece int) ([]float32, error) {
	h, _ := layout.header(name, samples)
	h["piece"] = piece
	gradient := make([]float32, len(samples))
	return gradient, l.fill(ctx, gradient, "function gradient", h, samples)
}
