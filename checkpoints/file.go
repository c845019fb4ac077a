// Package checkpoints saves and loads flows, residuals and tilts, and holds the
// pretrained ones.
//
//	f, err := checkpoints.Open("ring2") // a built-in name, a mixture in JSON, or a checkpoint
//	s := joint.Sampler{Model: f.Model, Settings: joint.Defaults()}
//	if r := checkpoints.Pretrained(s); r != nil {
//		err = r.Attach(&s) // Now the samples have weights.
//	}
//
// A checkpoint is a safetensors file. Its metadata holds the format's version
// and, as JSON, the architectures and all else that is needed to use it.
package checkpoints

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/formats/safetensors"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/kernel"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/nets"
)

const (
	format  = "sriw-checkpoint"
	version = "1"
	// transformVersion is that of a flow with a Transform, whose states an older reader would take for values.
	transformVersion = "2"
	// tiltVersion is that of a tilt, so that an older reader asks for an upgrade.
	tiltVersion = "3"
	// subspaceVersion is that of a tilt with a basis, whose means an older reader would take for noise.
	subspaceVersion = "4"
	// tableVersion is that of a flow that holds more of its table than a transform of ranks: see flowRecord.version.
	tableVersion = "5"
)

// tensorHolder is a description with tensors of its own, besides those of any networks.
type tensorHolder interface {
	tensors() map[string]safetensors.Tensor
	loadTensors(file *safetensors.Raw) error
}

// Training records how a network was trained.
type Training struct {
	Examples     int     `json:"examples"`
	HeldOut      int     `json:"held_out"`
	Epochs       int     `json:"epochs"`
	Batch        int     `json:"batch"`
	LearningRate float64 `json:"learning_rate"`
	Seed         uint64  `json:"seed"`
	// Before and Loss are the mean squared errors of the untrained and of the
	// final network, on the held-out examples with the same noise.
	Before float64 `json:"held_out_loss_before"`
	Loss   float64 `json:"held_out_loss"`
}

// architecture has one member set.
type architecture struct {
	FiLM       *nets.FiLMSize       `json:"film,omitempty"`
	MLP        *nets.MLPSize        `json:"mlp,omitempty"`
	Perceptron *nets.PerceptronSize `json:"perceptron,omitempty"`
	Codec      *nets.CodecSize      `json:"codec,omitempty"`
}

// weighted is anything with tensors to save.
type weighted interface{ Parameters() []nets.Parameter }

func (a architecture) build() (weighted, error) {
	switch {
	case a.FiLM != nil:
		return nets.NewFiLM(*a.FiLM, random.Blank)
	case a.MLP != nil:
		return nets.NewMLP(*a.MLP, random.Blank)
	case a.Perceptron != nil:
		return nets.NewPerceptron(*a.Perceptron, random.Blank)
	case a.Codec != nil:
		return nets.NewCodec(*a.Codec, random.Blank)
	}
	return nil, fault.Input("the architecture is not one that this sriw knows")
}

func architectureOf(f any) (architecture, error) {
	switch n := f.(type) {
	case *nets.FiLM:
		return architecture{FiLM: new(n.Size())}, nil
	case *nets.MLP:
		return architecture{MLP: new(n.Size())}, nil
	case *nets.Perceptron:
		return architecture{Perceptron: new(n.Size())}, nil
	case *nets.Codec:
		return architecture{Codec: new(n.Size())}, nil
	}
	return architecture{}, fmt.Errorf("a checkpoint holds only the networks of package nets, not a %T", f)
}

// networks holds a checkpoint's networks by their roles, which also prefix the names of their tensors.
type networks map[string]any

func (n networks) encode() (*safetensors.File, error) {
	architectures, tensors := map[string]architecture{}, map[string]safetensors.Tensor{}
	for role, field := range n {
		var err error
		if architectures[role], err = architectureOf(field); err != nil {
			return nil, err
		}
		for _, p := range field.(weighted).Parameters() {
			tensors[role+"."+p.Name] = safetensors.Tensor{Shape: p.Shape, Data: p.Data}
		}
	}
	text, err := json.Marshal(architectures)
	return &safetensors.File{Metadata: map[string]string{"networks": string(text)}, Tensors: tensors}, err
}

// fingerprint hashes the weights and whatever else defines a field.
func (n networks) fingerprint(more ...any) string {
	h := sha256.New()
	file, err := n.encode()
	if err != nil || safetensors.Encode(h, file) != nil {
		return ""
	}
	h.Write(fmt.Append(nil, more...))
	return fmt.Sprintf("%.8x", h.Sum(nil))
}

// versionOf returns the oldest version that can hold a description.
func versionOf(description any) string {
	if versioned, ok := description.(interface{ version() string }); ok {
		return versioned.version()
	}
	return version
}

func save(path, kind string, description any, n networks) error {
	file, err := n.encode()
	if err != nil {
		return err
	}
	text, err := json.Marshal(description)
	if err != nil {
		return err
	}
	if holder, ok := description.(tensorHolder); ok {
		maps.Copy(file.Tensors, holder.tensors())
	}
	file.Compact = true
	maps.Copy(file.Metadata, map[string]string{"format": format, "version": versionOf(description), "kind": kind, kind: string(text)})
	return safefile.Write(path, func(w io.Writer) error { return safetensors.Encode(w, file) })
}

func read(path string) ([]byte, error) { return safefile.Read(path, limit.FileBytes) }

// decode fills in the description of a checkpoint of the given kind, and returns its networks.
func decode(data []byte, kind string, description any) (networks, error) {
	file, err := safetensors.Parse(data)
	if err != nil {
		return nil, err
	}
	switch meta := file.Metadata; {
	case meta["format"] != format:
		return nil, fault.Input("expected a sriw %s, but found a safetensors file of another kind (for PyTorch weights, use sriw import)", kind)
	case !slices.Contains([]string{version, transformVersion, tiltVersion, subspaceVersion, tableVersion}, meta["version"]):
		return nil, fault.Input("found format version %q, but this sriw reads versions %s to %s: upgrade sriw",
			meta["version"], version, tableVersion)
	case meta["kind"] != kind:
		return nil, fault.Input("expected a %s, but found a checkpoint of kind %q", kind, meta["kind"])
	}
	var architectures map[string]architecture
	for key, into := range map[string]any{"networks": &architectures, kind: description} {
		if err := json.Unmarshal([]byte(file.Metadata[key]), into); err != nil {
			return nil, fault.Input("the metadata entry %q is damaged: %v", key, err)
		}
	}
	if holder, ok := description.(tensorHolder); ok {
		if err := holder.loadTensors(file); err != nil {
			return nil, err
		}
	}
	if found := file.Metadata["version"]; found != versionOf(description) {
		return nil, fault.Input("the metadata entry %q is damaged: its contents are not those of version %s", kind, found)
	}
	if err := limit.Range("the number of networks", len(architectures), 0, 3); err != nil {
		return nil, err
	}
	all := networks{}
	for _, role := range slices.Sorted(maps.Keys(architectures)) {
		net, err := architectures[role].build()
		if err != nil {
			return nil, err
		}
		for _, p := range net.Parameters() {
			if err := load(p, file, role+"."+p.Name); err != nil {
				return nil, err
			}
		}
		all[role] = net
	}
	return all, nil
}

// load fills a parameter from the tensor that is called name.
func load(p nets.Parameter, file *safetensors.Raw, name string) error {
	if shape := file.Entries[name].Shape; !slices.Equal(shape, p.Shape) {
		return fault.Input("expected a tensor %q of shape %v, but found shape %v", name, p.Shape, shape)
	}
	if err := file.Fill(p.Data, name); err != nil {
		return err
	}
	if kernel.FirstNotFinite(p.Data) >= 0 {
		return fault.Input("the tensor %q holds a NaN or an infinity", name)
	}
	return nil
}

// decodeOne is decode for a checkpoint of one network, whose role is the kind.
func decodeOne(data []byte, kind string, description any) (nets.Network, error) {
	all, err := decode(data, kind, description)
	net, ok := all[kind].(nets.Network)
	if err == nil && !ok {
		err = fault.Input("expected a network called %s, but found none", kind)
	}
	return net, err
}

// named puts a file's name before an error.
func named(path string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", path, err)
}
