package flow

import (
	"context"
	"image"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/pictures/images"
)

// Model is a flow, with what a sampler needs to know of it. Only Field is required, or a Generator in its place.
type Model struct {
	Field Field
	// Generator is for a model that has no velocity. It serves the exact methods, but not the paper's.
	Generator *Generator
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
	// Condition and Guidance are those of the model's prompt. Guidance is 0 for none.
	Condition string
	Guidance  float64
	// Conditions names those of a model that serves several at once. Its field then finds each row's by ConditionsOf,
	// and must not be Differentiable. Its generator finds them in the Batch.
	Conditions []string
	// Reading is how a model from elsewhere was read, for the record. It is nil for the defaults.
	Reading *Reading
	// Decode, if set, returns the image of each row of x.
	Decode func(ctx context.Context, x []float32) ([]image.Image, error)
	// Classify, if set, returns the probability of each class for each row of x.
	Classify func(ctx context.Context, x []float32) ([]float32, error)
}

// Dim returns the number of coordinates of a sample.
func (m Model) Dim() int {
	if m.Generator != nil {
		return m.Generator.Dim
	}
	return m.Field.Dim()
}

// NoiseDim returns the number of coordinates of a noise.
func (m Model) NoiseDim() int {
	if m.Generator != nil {
		return m.Generator.NoiseDim
	}
	return m.Field.Dim()
}

// Prompted checks a prompt and records it in the model, whose fingerprint then
// also depends on any image and mask. A Family calls it; it leaves the field alone.
func (m *Model) Prompted(p Prompt) error {
	if (p.Image == nil) != (p.Mask == nil) {
		return fault.Input("inpainting needs both an image and a mask")
	}
	if m.Condition, m.Guidance = p.Condition, 0; p.Guided() {
		if p.Condition == "" {
			return fault.Input("guidance needs a condition")
		}
		m.Guidance = p.Guidance
	}
	if p.Image != nil {
		m.Fingerprint = images.Fingerprint(m.Fingerprint, p.Image, p.Mask)
	}
	return limit.Range("the guidance", p.Guidance, 0, 1000)
}

// Check returns an error if the model's parts do not fit together.
func (m Model) Check() error {
	switch {
	case m.Field == nil && m.Generator == nil:
		return fault.Input("there is no model: its velocity field is missing")
	case m.Field != nil && m.Generator != nil:
		return fault.Input("the model has both a velocity field and a generator: give only one")
	case m.Generator != nil:
		if err := m.Generator.Check(); err != nil {
			return err
		}
	}
	dim, size := m.Dim(), 1.0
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
