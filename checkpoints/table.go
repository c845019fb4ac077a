package checkpoints

import (
	"cmp"
	"slices"

	"github.com/sriw-flow/sriw/internal/numeric/ranks"
)

// Transform maps the states of a flow to rows of its table. Use it through Flow's methods.
type Transform = ranks.Transform

// Variable describes a column of the table that a flow was fitted to.
type Variable struct {
	Name string
	// Kind is continuous, mixed (continuous with atoms), whole, discrete (only the table's own values), category or truth.
	Kind string
	// Levels are the values of a category, or the spellings of false and true. They are nil for numbers.
	Levels []string
	// Missing counts the cells that the table lacked.
	Missing int
	// Least and Most are the range of the table's numbers.
	Least, Most float64
	// Follows names the columns that this one is nearly linear in. The flow models its residual on them.
	Follows []string
}

func variablesOf(columns []ranks.Column) (all []Variable) {
	for _, c := range columns {
		all = append(all, Variable{Name: c.Name, Kind: c.Kind(), Levels: slices.Clone(c.Levels), Missing: c.Missing,
			Least: slices.Min(c.Marginal.X), Most: slices.Max(c.Marginal.X)})
	}
	return all
}

// Variables describes each coordinate of a flow with a Transform. It is nil for any other.
func (f *Flow) Variables() []Variable {
	if f.Transform == nil {
		return nil
	}
	all := variablesOf(f.Transform.Columns)
	for _, link := range f.Transform.Links {
		for _, j := range link.On {
			all[link.Column].Follows = append(all[link.Column].Follows, f.Transform.Column(j).Name)
		}
	}
	return all
}

// Givens describes the columns that the flow is conditional on; see Where.
func (f *Flow) Givens() []Variable {
	if f.Transform == nil {
		return nil
	}
	return variablesOf(f.Transform.Given)
}

// Values returns whole rows of states in the data's own units, in full precision. A category is the index of its level.
func (f *Flow) Values(states []float32) []float64 {
	if f.Transform != nil {
		return f.Transform.Values(states)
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
		return f.Transform.States(values)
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

// Invertible reports whether States recovers the states that Values took. Categories, whole numbers and atoms prevent that.
func (f *Flow) Invertible() bool { return f.Transform == nil || f.Transform.Invertible() }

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
