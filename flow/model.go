package flow

import "github.com/sriw-flow/sriw/internal/fault"

// Model is a flow, with what a sampler needs to know of it. Only Field is required.
type Model struct {
	Field Field
	// Name is what messages call the model.
	Name string
	// Fingerprint identifies the field, so that a residual that was trained for another is refused.
	Fingerprint string
	// Path is the path that the flow was trained on. The default is Rectified.
	Path Path
	// Score gives ∇ log p_t(x) for a flow on no known path. By default the
	// score follows from the path and the velocity.
	Score Field
	// Shape is the shape of a state, such as [channels, height, width]. The default is [dim].
	Shape []int
	// Mask has, for each position of a channel, the share of it that the model repaints.
	Mask []float32
}

// Check returns an error if the model's parts do not fit together.
func (m Model) Check() error {
	if m.Field == nil {
		return fault.Input("there is no model: its velocity field is missing")
	}
	dim, size := m.Field.Dim(), 1.0
	for _, length := range m.Shape {
		size *= float64(max(length, 0))
	}
	if m.Shape != nil && size != float64(dim) {
		return fault.Input("the model's shape %v does not have its %d dimensions", m.Shape, dim)
	}
	if m.Score != nil && m.Score.Dim() != dim {
		return fault.Input("the score has dimension %d, but the model has %d", m.Score.Dim(), dim)
	}
	return m.Path.Check()
}
