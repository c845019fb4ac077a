package checkpoints

import (
	"cmp"
	_ "embed"
	"encoding/json"
	"errors"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/safetensors"
	"github.com/sriw-flow/sriw/internal/guard/choice"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/nets"
	"github.com/sriw-flow/sriw/tables/ranks"
	"github.com/sriw-flow/sriw/tables/report"
	"github.com/sriw-flow/sriw/tables/rules"
)

// Flow is a model, with what turns its states back into the user's data.
type Flow struct {
	Model flow.Model `json:"-"`
	// Columns names the coordinates. It is nil for x0, x1, ….
	Columns []string `json:"columns,omitempty"`
	// Mean and Scale, if set, give each coordinate in its own units: Mean + Scale·x.
	Mean  []float64 `json:"mean,omitempty"`
	Scale []float64 `json:"scale,omitempty"`
	// Transform, if set, takes their place. Values applies either.
	Transform *ranks.Transform `json:"transform,omitempty"`
	// Rules, if set, hold in every row that Values gives. The Transform is then that of the table as they rewrite it.
	Rules *rules.Set `json:"rules,omitempty"`
	// Classes names the conditions of a conditional flow, whose network is a FiLM with a class for each.
	Classes []string `json:"classes,omitempty"`
	// Images is nil unless the states are the latents of images.
	Images *Images `json:"images,omitempty"`
	// Training is nil for a flow that sriw did not train.
	Training *Training `json:"training,omitempty"`
	// Fit compares the flow with the table that it was trained on. It is nil for other flows, and in version 1.
	Fit *report.Fit `json:"fit,omitempty"`
	// Table names the file of that table. It is nil for a flow that came from none, and before version 5.
	Table *report.Source `json:"table,omitempty"`

	narrowed *narrowing // nil unless the flow comes from Where
}

// flowRecord is the JSON form of a Flow.
type flowRecord struct {
	*Flow
	Path  flow.Path `json:"path"`
	Shape []int     `json:"shape,omitempty"`
}

// version returns the oldest version that can hold the flow.
func (r flowRecord) version() string {
	// Each entry says whether the flow has a part that came with tableVersion.
	newer := []bool{
		r.Table != nil,
		r.chooser() != nil,
		r.Rules != nil,
	}
	switch {
	case slices.Contains(newer, true):
		return tableVersion
	case r.Transform != nil:
		return transformVersion
	}
	return version
}

var mixtures = map[string]func() *nets.Mixture{"ring2": nets.Ring2, "ring8": nets.Ring8, "three": nets.Three}

// fashion was trained on Fashion-MNIST; embedded/README.md has the command and the licence.
//
//go:embed embedded/fashion.safetensors
var fashion []byte

// fashionFingerprint spares each run the hashing of ten megabytes. A test holds it to what Identify gives.
const fashionFingerprint = "3953e8a1898db3dd"

// Open returns a built-in model (ring2, ring8, three or fashion), or the one in a file:
// a mixture in JSON, or a checkpoint.
func Open(name string) (*Flow, error) {
	if builtin, ok := mixtures[name]; ok {
		return &Flow{Model: builtin().Model()}, nil
	}
	if name == "fashion" {
		return openFashion()
	}
	data, err := read(name)
	if errors.Is(err, fs.ErrNotExist) {
		names := append(slices.Sorted(maps.Keys(mixtures)), "fashion")
		return nil, fault.Input("the model %q%s is no file and none of %s", name, choice.Hint(name, names), strings.Join(names, ", "))
	} else if err != nil {
		return nil, err
	}
	f, err := decodeModel(name, data)
	if err != nil {
		return nil, named(name, err)
	}
	f.Model.Name = name
	return f, nil
}

func openFashion() (*Flow, error) {
	f, err := decodeAnonymous(fashion)
	if err != nil {
		return nil, err
	}
	f.Model.Name, f.Model.Fingerprint = "fashion", fashionFingerprint
	f.Images.equip(&f.Model, flow.Prompt{})
	return f, nil
}

func decodeModel(name string, data []byte) (*Flow, error) {
	switch lower := strings.ToLower(name); {
	case safetensors.Sniff(data) || strings.HasSuffix(lower, ".safetensors"):
		return decodeFlow(data)
	case strings.HasSuffix(lower, ".pt") || strings.HasSuffix(lower, ".pth"):
		return nil, fault.Input("a PyTorch file must first be converted with sriw import")
	}
	mixture, err := nets.ParseMixture(data)
	if err != nil {
		return nil, err
	}
	return &Flow{Model: mixture.Model()}, nil
}

func decodeFlow(data []byte) (*Flow, error) {
	f, err := decodeAnonymous(data)
	if err != nil {
		return nil, err
	}
	f.Identify()
	return f, nil
}

// decodeAnonymous returns a flow that has no fingerprint or decoder yet.
func decodeAnonymous(data []byte) (*Flow, error) {
	record := flowRecord{Flow: new(Flow)}
	all, err := decode(data, "flow", &record)
	if err != nil {
		return nil, err
	}
	f := record.Flow
	field, _ := all["velocity"].(flow.Field)
	if f.Images != nil {
		f.Images.Codec, _ = all["codec"].(*nets.Codec)
		f.Images.Classifier, _ = all["classifier"].(*nets.Perceptron)
	}
	f.Model = flow.Model{Field: field, Path: record.Path, Shape: record.Shape}
	if err := f.check(); err != nil {
		return nil, err
	}
	return f, nil
}

func (f *Flow) check() error {
	if err := f.Model.Check(); err != nil {
		return err
	}
	d := f.Model.Field.Dim()
	if f.Columns != nil && len(f.Columns) != d || len(f.Mean) != len(f.Scale) || f.Mean != nil && len(f.Mean) != d {
		return fault.Input("the flow has dimension %d, but %d column names, %d means and %d scales", d, len(f.Columns), len(f.Mean), len(f.Scale))
	}
	if f.Transform != nil {
		if f.Mean != nil || f.Images != nil {
			return fault.Input("a flow with a transform can have neither means nor images")
		}
		if err := f.Transform.Check(d); err != nil {
			return err
		}
	}
	if err := f.Rules.Check(f.Transform, d); err != nil {
		return err
	}
	return f.checkConditions()
}

func (f *Flow) networks() networks {
	all := networks{"velocity": f.Model.Field}
	if f.Images != nil {
		if all["codec"] = f.Images.Codec; f.Images.Classifier != nil {
			all["classifier"] = f.Images.Classifier
		}
	}
	return all
}

// Identify sets the model's fingerprint from its network's present weights
// and any transform, and its decoder.
// Open and the packages that train do so themselves.
func (f *Flow) Identify() {
	more := []any{cmp.Or(f.Model.Path, flow.Rectified)}
	if f.Transform != nil {
		text, _ := json.Marshal(f.Transform) // Only a number that is not finite fails, and check refuses that.
		more = append(more, string(text))
	}
	if c := f.chooser(); c != nil {
		more = append(more, c.Weights)
	}
	if f.Rules != nil {
		text, _ := json.Marshal(f.Rules)
		more = append(more, string(text), flowRecord{Flow: f}.tensors()[informedTensor].Data)
	}
	f.Model.Fingerprint = networks{"velocity": f.Model.Field}.fingerprint(more...)
	if f.Images != nil {
		f.Images.equip(&f.Model, flow.Prompt{})
	}
}

// Save writes a flow whose networks come from package nets.
func (f *Flow) Save(path string) error {
	if err := f.check(); err != nil {
		return err
	}
	return save(path, "flow", flowRecord{f, cmp.Or(f.Model.Path, flow.Rectified), f.Model.Shape}, f.networks())
}

// Imported reports whether the flow was trained elsewhere and converted by Import, in any release.
func (f *Flow) Imported() bool {
	_, plain := f.Model.Field.(*nets.MLP)
	return plain && f.Training == nil
}
