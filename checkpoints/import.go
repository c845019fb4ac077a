package checkpoints

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/safetensors"
	"github.com/sriw-flow/sriw/internal/formats/torch"
	"github.com/sriw-flow/sriw/internal/guard/choice"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/kernel"
	"github.com/sriw-flow/sriw/nets"
)

// ImportOptions says what a state dict does not.
type ImportOptions struct {
	// Activation stands between the layers: silu, relu, elu, selu, gelu or tanh. It is required.
	Activation string
	// TimeFirst says that the input is [t, x], rather than [x, t].
	TimeFirst bool
	// Path is the path that the flow was trained on. The default is rectified.
	Path flow.Path
	// Key chooses among several networks in one file. The default is the one
	// under "ema", or else the only one, or else the one under "state_dict" or "model".
	Key string
}

// stored is a tensor of a state dict.
type stored struct {
	name   string
	shape  []int
	values func() ([]float32, error)
}

// Import converts the state dict of a PyTorch MLP, in a file of torch.save or
// of safetensors, and names the layers that it took, in order. It runs no code
// from the file.
func Import(path string, o ImportOptions) (f *Flow, layers []string, err error) {
	o.Activation = strings.ReplaceAll(strings.ToLower(o.Activation), "swish", "silu")
	if _, err := nets.NewPerceptron(nets.PerceptronSize{Widths: []int{1, 1}, Activation: o.Activation}, 0); err != nil {
		return nil, nil, toBridge(err)
	}
	if err := o.Path.Check(); err != nil {
		return nil, nil, toBridge(err)
	}
	data, err := read(path)
	if err != nil {
		return nil, nil, err
	}
	net, layers, err := importMLP(data, o)
	if err != nil {
		return nil, nil, named(path, toBridge(err))
	}
	f = &Flow{Model: flow.Model{Field: net, Name: path, Path: o.Path}}
	f.Identify()
	return f, layers, nil
}

func toBridge(err error) error {
	return fault.Input("%w; a model that cannot be imported can be served by the bridge (docs/bridge.md)", err)
}

// flatKey splits the name of a tensor whose dictionary was flattened.
var flatKey = regexp.MustCompile(`^(?:(ema|ema_model|model|state_dict)\.)?(.*)$`)

// stateDicts returns a file's tensors by the dictionary that holds them, and whether they are in their saved order.
func stateDicts(data []byte) (dicts map[string][]stored, ordered bool, err error) {
	dicts = map[string][]stored{}
	add := func(within string, t stored) {
		if parts := flatKey.FindStringSubmatch(t.name); parts != nil && parts[1] != "" {
			within, t.name = strings.TrimPrefix(within+"/"+parts[1], "/"), parts[2]
		}
		dicts[within] = append(dicts[within], t)
	}
	if !safetensors.Sniff(data) {
		tensors, err := torch.Read(data)
		for _, t := range tensors {
			add(t.Within, stored{t.Name, t.Shape, t.Values})
		}
		return dicts, true, err
	}
	raw, err := safetensors.Parse(data)
	if err != nil {
		return nil, false, err
	}
	for _, name := range slices.Sorted(maps.Keys(raw.Entries)) {
		add("", stored{name, raw.Entries[name].Shape,
			func() ([]float32, error) { return safetensors.Values[float32](raw, name) }})
	}
	return dicts, false, nil
}

func isWeight(t stored) bool { return len(t.shape) == 2 && strings.HasSuffix(t.name, "weight") }

func chooseDict(dicts map[string][]stored, key string) (string, error) {
	keys := slices.DeleteFunc(slices.Sorted(maps.Keys(dicts)),
		func(key string) bool { return !slices.ContainsFunc(dicts[key], isWeight) })
	switch {
	case len(keys) == 0:
		return "", fault.Input("it holds no weights of linear layers")
	case key != "":
		return key, choice.Check("key", key, keys...)
	case len(keys) == 1:
		return keys[0], nil
	}
	for _, word := range []string{`(^|[/_])ema($|[/_])`, "state_dict|model"} {
		pattern := regexp.MustCompile(word)
		found := slices.DeleteFunc(slices.Clone(keys), func(key string) bool { return !pattern.MatchString(key) })
		if len(found) == 1 {
			return found[0], nil
		}
	}
	return "", fault.Input("it holds several networks, under %.40q: choose one with --key", keys[:min(len(keys), 10)])
}

var digits = regexp.MustCompile(`[0-9]+`)

// linearLayers returns the weights in the order of the layers, and the biases by the names of their weights.
func linearLayers(tensors []stored, ordered bool) (weights []stored, biases map[string]stored, err error) {
	biases, families := map[string]stored{}, map[string]bool{}
	for _, t := range tensors {
		if isWeight(t) {
			weights, families[strings.ReplaceAll(digits.ReplaceAllString(t.name, ""), ".", "")] = append(weights, t), true
		}
	}
	if len(weights) > 256 {
		return nil, nil, fault.Input("it has %d layers, above the limit of 256", len(weights))
	}
	for _, t := range tensors {
		partner := strings.TrimSuffix(t.name, "bias") + "weight"
		if slices.ContainsFunc(weights, func(w stored) bool { return w.name == partner && slices.Equal(t.shape, w.shape[:1]) }) {
			biases[partner] = t
		} else if !isWeight(t) && t.name != "n_averaged" {
			return nil, nil, fault.Input("the tensor %.60q of shape %.40s belongs to no linear layer, so this is not a plain MLP",
				t.name, fmt.Sprint(t.shape))
		}
	}
	if len(families) == 1 { // The layers are numbered.
		padded := func(t stored) string {
			return digits.ReplaceAllStringFunc(t.name, func(n string) string { return fmt.Sprintf("%020s", n) })
		}
		slices.SortStableFunc(weights, func(a, b stored) int { return strings.Compare(padded(a), padded(b)) })
	} else if !ordered {
		return nil, nil, fault.Input("its layers are not numbered, and safetensors does not keep their order: save it with torch.save")
	}
	return weights, biases, nil
}

func importMLP(data []byte, o ImportOptions) (*nets.MLP, []string, error) {
	dicts, ordered, err := stateDicts(data)
	if err != nil {
		return nil, nil, err
	}
	key, err := chooseDict(dicts, o.Key)
	if err != nil {
		return nil, nil, err
	}
	weights, biases, err := linearLayers(dicts[key], ordered)
	if err != nil {
		return nil, nil, err
	}
	widths, names := []int{weights[0].shape[1]}, []string(nil)
	for i, w := range weights {
		if w.shape[1] != widths[i] {
			return nil, nil, fault.Input("the layer %.60q takes %d inputs, but the one before gives %d, so this is not a plain MLP",
				w.name, w.shape[1], widths[i])
		}
		widths = append(widths, w.shape[0])
		names = append(names, strings.TrimPrefix(key+"/"+strings.TrimSuffix(w.name, ".weight"), "/"))
	}
	size := nets.PerceptronSize{Widths: widths, Activation: o.Activation}
	net, err := nets.NewMLP(nets.MLPSize{PerceptronSize: size, TimeFirst: o.TimeFirst}, 0)
	if err != nil {
		return nil, nil, err
	}
	parameters := net.Parameters()
	for i, w := range weights {
		clear(parameters[2*i+1].Data)
		if bias, ok := biases[w.name]; ok {
			if err := bias.transposeTo(parameters[2*i+1].Data, 1); err != nil {
				return nil, nil, err
			}
		}
		if err := w.transposeTo(parameters[2*i].Data, widths[i]); err != nil {
			return nil, nil, err
		}
	}
	return net, names, nil
}

// transposeTo turns PyTorch's [out, in] into our [in, out].
func (t stored) transposeTo(dst []float32, in int) error {
	values, err := t.values()
	if err != nil {
		return err
	}
	if kernel.FirstNotFinite(values) >= 0 {
		return fault.Input("the tensor %.60q holds a NaN or an infinity", t.name)
	}
	kernel.Transpose(kernel.View{Data: dst, Stride: t.shape[0]}, kernel.View{Data: values, Stride: in}, t.shape[0], in)
	return nil
}
