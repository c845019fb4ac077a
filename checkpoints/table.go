package checkpoints

import (
	"cmp"

	"github.com/sriw-flow/sriw/tables/ranks"
)

// Variables describes each coordinate of a flow with a Transform. It is nil for any other.
func (f *Flow) Variables() []ranks.Variable {
	if f.Transform == nil {
		return nil
	}
	return f.Rules.Variables(f.Transform)
}

// Givens describes the columns that the flow is conditional on; see Where.
func (f *Flow) Givens() []ranks.Variable {
	if f.Transform == nil {
		return nil
	}
	return ranks.Givens(f.Transform)
}

// Values returns whole rows of states in the data's own units, in full precision. A category is the index of its level,
// and a number that stays missing is NaN.
func (f *Flow) Values(states []float32) []float64 {
	if f.Transform != nil {
		return f.Rules.Values(f.Transform, states)
	}
	values := make([]float64, len(states))
	for i, x := range states {
		values[i] = float64(x)
		if f.Mean != nil {
			j := i % len(f.Mean)
			values[i] = f.Mean[j] + f.Scale[j]*float64(x)
		}
	}
	return values
}

// States undoes Values. A value that many states share gets the middle one; see Invertible.
func (f *Flow) States(values []float64) []float32 {
	if f.Transform != nil {
		return f.Rules.States(f.Transform, values)
	}
	states := make([]float32, len(values))
	for i, x := range values {
		if f.Mean != nil {
			j := i % len(f.Mean)
			x = (x - f.Mean[j]) / cmp.Or(f.Scale[j], 1)
		}
		states[i] = float32(x)
	}
	return states
}

// Invertible reports whether States recovers the states that Values took. Categories, whole numbers, atoms and rules prevent that.
func (f *Flow) Invertible() bool {
	return f.Transform == nil || f.Rules == nil && f.Transform.Invertible()
}

// Unscale is Values in place, and so rounded to float32.
func (f *Flow) Unscale(x []float32) {
	if f.Transform == nil && f.Mean == nil {
		return
	}
	for i, value := range f.Values(x) {
		x[i] = float32(value)
	}
}

// Rescale is States in place. It undoes Unscale.
func (f *Flow) Rescale(x []float32) {
	if f.Transform == nil && f.Mean == nil {
		return
	}
	values := make([]float64, len(x))
	for i, value := range x {
		values[i] = float64(value)
	}
	copy(x, f.States(values))
}
