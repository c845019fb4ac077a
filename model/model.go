// Package model opens any model by its name, as the command's --model does.
//
//	m, err := model.Open(ctx, "fashion", model.Options{Condition: "sneaker"})
//	sampler := joint.Sampler{Model: m.Model, Settings: m.Defaults()}
//
// A name is a built-in model (ring2, ring8, three or fashion), a mixture in
// JSON, a checkpoint, an ONNX file, or the address of a model on a server.
// Package runs takes a model on to a file of samples.
package model

import (
	"context"
	"encoding/json"
	"slices"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/table"
	"github.com/sriw-flow/sriw/internal/host"
	"github.com/sriw-flow/sriw/onnx"
	"github.com/sriw-flow/sriw/samples"
)

// Model is a flow under its prompt, with its units and its default settings.
type Model struct {
	flow.Model
	// Family is the model before any prompt, under its conventions.
	Family flow.Family
	// Columns names the coordinates. It is nil for x0, x1, ….
	Columns []string
	// Classes names the conditions of a model that has a fixed list of them.
	Classes []string
	// Parts says how Python turns a sample of its generator back into the arrays that it was. It is nil for other models.
	Parts json.RawMessage
	// Examined is the number of finished samples that opening the model cost, which a budget must count.
	Examined float64

	under     func(condition int) *Model // nil unless the units depend on the condition
	saved     *checkpoints.Flow          // nil unless sriw made or imported the model
	outsider  *outsider                  // nil unless the model comes from elsewhere
	bindsEach bool                       // whether its family has taken the inputs of --each
	unchecked bool
	prompted  flow.Prompt
	notes     []string // on how its file was read
}

// kinds lists the kinds of name. The first that claims a name opens it, and
// fills in Family and whatever else it knows. A new kind of model goes here.
var kinds = []struct {
	claims func(name string) bool
	open   func(ctx context.Context, name string, o Options) (*Model, error)
}{
	{host.Named, openHosted},
	{isAddress, openServed},
	{onnx.Named, openExported},
	{func(string) bool { return true }, openSaved},
}

// Open returns the model with a name.
func Open(ctx context.Context, name string, o Options) (*Model, error) {
	m, err := openKind(ctx, name, &o)
	if err != nil {
		return nil, err
	}
	return m, m.prompt(o)
}

// OpenEachClass is Open, but for a flow with classes and no other prompt it also
// returns the model of each class. Those then have the guidance, and m has none.
func OpenEachClass(ctx context.Context, name string, o Options) (m *Model, classes []flow.Model, err error) {
	if m, err = openKind(ctx, name, &o); err != nil {
		return nil, nil, err
	}
	if m.Classes != nil && o.Condition == "" && o.Image == "" && o.Score == "" && o.each.count == 0 {
		if classes, err = m.saved.EachClass(o.Guidance); err != nil {
			return nil, nil, err
		}
		o.Guidance = 0
	}
	return m, classes, m.prompt(o)
}

// prompt makes m the member of its family that the options ask for.
func (m *Model) prompt(o Options) error {
	m.unchecked = o.Unchecked
	p, err := o.prompt()
	if err != nil {
		return err
	}
	if o.each.count > 0 {
		return m.promptEach(o, p)
	}
	m.prompted = p
	if m.Model, err = m.Family.Given(p); err != nil || o.Score == "" {
		return err
	}
	score, err := checkpoints.LoadScore(o.Score)
	if err != nil {
		return err
	}
	return score.Attach(&m.Model)
}

func openKind(ctx context.Context, name string, o *Options) (_ *Model, err error) {
	o.name = name
	if o.each, err = o.conditions(); err != nil {
		return nil, err
	}
	if o.Path, err = readPath(o.Path); err != nil {
		return nil, err
	}
	kind := 0
	for !kinds[kind].claims(name) {
		kind++
	}
	return kinds[kind].open(ctx, name, *o)
}

// Under returns the model whose Values and Classifier apply to the samples of one of its Conditions.
func (m *Model) Under(condition int) *Model {
	if m.under == nil {
		return m
	}
	return m.under(condition)
}

// Checks reports whether a run may spend evaluations on checking the model. --check=false says that it may not.
func (m *Model) Checks() bool { return !m.unchecked }

// Saved returns the checkpoint or built-in model that was opened, or nil for any other kind.
func (m *Model) Saved() *checkpoints.Flow { return m.saved }

// Names returns the name of every coordinate, as expressions know them.
func (m *Model) Names() []string {
	if m.Columns == nil {
		return table.DefaultNames(m.Dim())
	}
	return m.Columns
}

// Kinds says what each column holds. It is nil unless the model is a flow of a table with a transform for each column.
func (m *Model) Kinds() (kinds []samples.Kind) {
	if m.saved == nil {
		return nil
	}
	for j, v := range m.saved.Variables() {
		kinds = append(kinds, samples.Kind{Levels: v.Levels, Truth: v.Kind == "truth", Missing: m.saved.Rules.Missing(j)})
	}
	return kinds
}

// Values turns whole states into the data's own units, with a category as the index of its level.
// Without Kinds they are rounded to float32, as the model's files of samples hold them.
func (m *Model) Values(states []float32) []float64 {
	if m.saved != nil && m.saved.Transform != nil {
		return m.saved.Values(states)
	}
	if m.saved != nil && m.saved.Mean != nil {
		states = slices.Clone(states)
		m.saved.Unscale(states)
	}
	return widen(states)
}
