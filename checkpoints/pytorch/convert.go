// Package pytorch converts the state dict of a PyTorch MLP into a flow.
//
//	c, err := pytorch.Convert(ctx, "model.pt", pytorch.Options{})
//	f := checkpoints.Flow{Model: c.Model, Mean: c.Mean, Scale: c.Scale}
//	f.Identify()
//	err = f.Save("flow.safetensors")
package pytorch

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/guard/choice"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/nets"
)

// Options says what a state dict does not. Convert finds what is left out, and what is given wins.
type Options struct {
	// Activation stands between the layers: silu, relu, elu, selu, gelu or tanh.
	Activation string
	// Time is "first" for the input [t, x], and "last" for [x, t].
	Time string
	// Layers names every linear layer, from the input to the output.
	Layers []string
	// Path is the path that the flow was trained on. The default is rectified.
	Path flow.Path
	// Key chooses among several networks in one file. The default is the moving
	// average, or else the only one, or else the one under "state_dict" or "model".
	Key string
	// Mean and Std turn a state x into Mean + Std·x. Each is the name of
	// something in the file, or numbers with commas between them.
	Mean, Std string
}

// Conversion is an imported flow, with how its file was read.
type Conversion struct {
	// Model has no fingerprint until a checkpoint's Identify gives it one.
	Model flow.Model
	// Mean and Scale, if set, give each coordinate in its own units: Mean + Scale·x.
	Mean, Scale []float64
	// Layers names the layers that were taken, in order.
	Layers []string
	// Reading was taken, and Others were not. The likeliest of them comes first.
	Reading Reading
	Others  []Reading
	// Notes say what was found and chosen. Warnings say why the flow may be wrong.
	Notes, Warnings []string
}

// Convert turns the state dict of a PyTorch MLP, in a file of torch.save or of
// safetensors, into a flow. It runs no code from the file.
//
// It finds the activation, the place of t and the order of the layers by trying
// each reading. If none is clearly right it returns an error, unless the
// activation is given: then it takes t last and the saved order, with a warning.
func Convert(ctx context.Context, path string, o Options) (*Conversion, error) {
	return convert(ctx, path, o, true)
}

// ConvertAsGiven is Convert with no evidence sought, if the activation is given and the order of the layers is clear.
// It takes t last unless told otherwise, and a wrong option gives a wrong flow with no warning.
func ConvertAsGiven(ctx context.Context, path string, o Options) (*Conversion, error) {
	return convert(ctx, path, o, false)
}

func (o *Options) check() error {
	o.Activation = strings.ReplaceAll(strings.ToLower(o.Activation), "swish", "silu")
	if o.Activation != "" {
		if err := choice.Check("activation", o.Activation, nets.Activations()...); err != nil {
			return notPlain(err)
		}
	}
	if o.Time != "" {
		if err := choice.Check("time", o.Time, timeFirst, timeLast); err != nil {
			return err
		}
	}
	return o.Path.Check()
}

// convert tries every reading if asked to, and otherwise only if the options leave no default.
func convert(ctx context.Context, path string, o Options, try bool) (*Conversion, error) {
	if err := o.check(); err != nil {
		return nil, err
	}
	data, err := safefile.Read(path, limit.FileBytes)
	if err != nil {
		return nil, err
	}
	c := new(Conversion)
	s, err := c.load(data, o)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	taken := s.byDefault()
	if try || taken == nil {
		if taken, err = s.choose(ctx, c); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	if c.Model, err = taken.model(o.Path); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	c.Model.Name = path
	c.Reading = taken.Reading
	for _, name := range taken.Layers {
		c.Layers = append(c.Layers, within(s.key, name))
	}
	return c, nil
}

// load takes a network and its units from a file, and returns the readings of that network.
func (c *Conversion) load(data []byte, o Options) (*search, error) {
	file, err := readContents(data)
	if err != nil {
		return nil, err
	}
	key, note, err := file.choose(o.Key)
	if err != nil {
		return nil, err
	}
	if note != "" {
		c.Notes = append(c.Notes, note)
	}
	layers, err := linearLayers(slices.DeleteFunc(slices.Clone(file.dicts[key]), o.names))
	if err != nil {
		return nil, err
	}
	orders, settled, err := arrange(layers, file.ordered, o.Layers)
	if err != nil {
		return nil, err
	}
	if o.Layers == nil && file.ordered && !slices.Equal(orders[0], layers) {
		c.Notes = append(c.Notes, "The layers do not fit together as they were saved, so their order comes from their widths.")
	}
	for _, l := range layers {
		if err := l.load(); err != nil {
			return nil, err
		}
	}
	if err := c.setUnits(file, o, orders[0][0].in-1); err != nil {
		return nil, err
	}
	return newSearch(key, orders, settled, o), nil
}

// exportLine writes a model with its forward pass, which a state dict lacks.
const exportLine = `torch.onnx.export(model.eval(), (x, t), "model.onnx")`

const exportCure = "export it with " + exportLine +
	", where x and t are an example batch, and run sriw sample --model model.onnx"

// notPlain adds the cure for a network that is more than a chain of linear layers.
func notPlain(err error) error {
	return fmt.Errorf("%w; %s (or serve it with the bridge, docs/guides/servers.md)", err, exportCure)
}
