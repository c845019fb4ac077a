package flow

import "context"

// Pullback writes (∂v/∂x)ᵀ·dv to dx, row by row, where v is a field at x and the times t. If dv is the gradient of some
// function with respect to the velocity, dx is its gradient with respect to the state. Several goroutines may call it at once.
type Pullback func(ctx context.Context, dx, dv, x, t []float32) error

// Reversible is a field through which gradients may pass. Integrate then gives its generator a Gradient.
type Reversible interface {
	Field
	// Pullback returns nil if this field has none, as when it wraps a black box.
	Pullback() Pullback
}

// PullbackOf returns the pullback of a field, or nil if it has none.
func PullbackOf(f Field) Pullback {
	if r, ok := f.(Reversible); ok {
		return r.Pullback()
	}
	return nil
}
