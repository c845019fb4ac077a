package host

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"image"
	"slices"

	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// Model describes the host's model.
type Model struct {
	Name string `json:"name"`
	// Fingerprint identifies as much of the model as the host can see. If Opaque, that is not all of it.
	Fingerprint string `json:"fingerprint"`
	Opaque      bool   `json:"opaque"`
	Decodes     bool   `json:"decodes"`
	// Guided says that the host applies the conventions and the guidance, as it does for a pipeline.
	Guided bool `json:"guided"`
	// Defaults holds the sampler's settings to start from, as the texts of flags.
	Defaults map[string]string `json:"defaults"`
	// Conditions names those that the model serves at once, if there are several.
	Conditions []string `json:"conditions"`
	// Generator is nil for a velocity.
	Generator *Generator `json:"generator"`
}

// Generator describes a model of the host's that takes noise to a sample.
type Generator struct {
	// NoiseShape and Shape are those of one noise and one sample. One of several arrays is flat.
	NoiseShape []int    `json:"noise_shape"`
	Shape      []int    `json:"shape"`
	Columns    []string `json:"columns"`
	// Parts says how the host turns a sample back into its own arrays.
	Parts json.RawMessage `json:"parts"`
	// Steps is 0 unless the generator can be asked for fewer. PreviewCost is 0 unless it has a preview of its own.
	Steps       int     `json:"steps"`
	PreviewCost float64 `json:"preview_cost"`
	// Spent is the number of samples that the host has just spent on examining it.
	Spent float64 `json:"spent"`
}

// ForModel returns the link to the host that lends a model.
func ForModel(name string) (*Link, error) {
	l := current.Load()
	if l == nil || l.Model == nil || l.Model.Name != name {
		return nil, fault.Input("the model %.80q lives in a Python program: pass it to sriw there, as in sriw.sample(model, …)", name)
	}
	return l, nil
}

// ForFunction returns the link to the host that lends a function.
func ForFunction(name string) (*Link, error) {
	l := current.Load()
	if l == nil || !slices.Contains(l.Functions, name) {
		return nil, fault.Input("the function %.80q lives in a Python program: pass it to sriw there, or give an expression", name)
	}
	return l, nil
}

// call returns the shape and the payload of an answer.
func (l *Link) call(ctx context.Context, kind string, h Header, arrays ...any) (shape []int, payload []byte, err error) {
	f, err := l.exchange(ctx, kind, h, arrays...)
	if err != nil {
		return nil, nil, err
	}
	var answer struct {
		Shape []int  `json:"shape"`
		Error string `json:"error"`
	}
	if err := json.Unmarshal(f.header, &answer); err != nil {
		return nil, nil, fmt.Errorf("an answer from Python is damaged: %w", err)
	}
	if answer.Error != "" {
		return nil, nil, errors.New(answer.Error)
	}
	return answer.Shape, f.payload, nil
}

func batchShape(rows int, shape []int) []int { return append([]int{rows}, shape...) }

// Query is what an evaluation of the model takes besides its states and times.
type Query struct {
	// Shape is that of one state.
	Shape     []int
	Condition string
	// Conditions holds the index of each row's, for a model that serves several.
	Conditions []int
	// Trial says that the model need not be able to answer, so that its failure is not to end the run.
	Trial bool
}

// Velocity writes the model's output at each row of x to dst.
func (l *Link) Velocity(ctx context.Context, q Query, dst, x, t []float32) error {
	h := Header{"shape": batchShape(len(t), q.Shape), "condition": q.Condition, "conditions": q.Conditions, "trial": q.Trial}
	return l.fill(ctx, dst, "velocity", h, x, t)
}

// Generate writes the sample of each row of noise to x: a finished one if steps is 0, and otherwise a preview.
func (l *Link) Generate(ctx context.Context, steps int, conditions []int, x, noise []float32) error {
	return l.fill(ctx, x, "generate", Header{"steps": steps, "conditions": conditions}, noise)
}

// fill makes a call whose answer has the size of dst.
func (l *Link) fill(ctx context.Context, dst []float32, kind string, h Header, arrays ...any) error {
	_, payload, err := l.call(ctx, kind, h, arrays...)
	if err != nil {
		return err
	}
	if len(payload) != 4*len(dst) {
		return fmt.Errorf("the model gave %d numbers for %d", len(payload)/4, len(dst))
	}
	copy(bytesOf(dst), payload)
	return nil
}

// Decode returns the image of each of some states of a shape.
func (l *Link) Decode(ctx context.Context, rows int, shape []int, x []float32) (all []image.Image, err error) {
	size, rgb, err := l.call(ctx, "decode", Header{"shape": batchShape(rows, shape)}, x)
	if err != nil {
		return nil, err
	}
	if len(size) != 4 || size[1] < 1 || size[2] < 1 || len(rgb) != rows*size[1]*size[2]*3 {
		return nil, fmt.Errorf("the decoder gave the shape %v for %d states", size, rows)
	}
	for pixels := range slices.Chunk(rgb, len(rgb)/rows) {
		img := image.NewRGBA(image.Rect(0, 0, size[2], size[1]))
		for i := range len(pixels) / 3 {
			copy(img.Pix[4*i:], pixels[3*i:3*i+3])
			img.Pix[4*i+3] = 0xff
		}
		all = append(all, img)
	}
	return all, nil
}

// Layout is that of one sample, as a file holds it.
type Layout struct {
	Shape []int
	// Double says that the numbers are float64, as those of a table are.
	Double bool
	// Parts is that of the generator which made the samples, or nil.
	Parts json.RawMessage
}

// header returns that of a call of a function on some samples, and their number.
func (layout Layout) header(name string, samples []float64) (h Header, rows int) {
	rows = len(samples)
	for _, length := range layout.Shape {
		rows /= length
	}
	return Header{"name": name, "shape": batchShape(rows, layout.Shape), "double": layout.Double, "parts": layout.Parts}, rows
}

// Apply returns a function's values at some samples, row by row. Each sample has as many as any other.
func (l *Link) Apply(ctx context.Context, name string, layout Layout, samples []float64) ([]float64, error) {
	h, rows := layout.header(name, samples)
	_, payload, err := l.call(ctx, "function", h, samples)
	if err != nil {
		return nil, err
	}
	if len(payload) == 0 || len(payload)%(8*rows) != 0 {
		return nil, fmt.Errorf("%s gave %d numbers for %d samples", name, len(payload)/8, rows)
	}
	values := make([]float64, len(payload)/8)
	_, err = binary.Decode(payload, binary.LittleEndian, values)
	return values, err
}
