package onnx

import (
	"path/filepath"
	"strings"

	"github.com/sriw-flow/sriw/internal/formats/onnxfile"
	"github.com/sriw-flow/sriw/onnx/internal/ops"
)

// Named reports whether a path ends in .onnx.
func Named(path string) bool { return strings.EqualFold(filepath.Ext(path), ".onnx") }

// Description is what a file says of itself.
type Description struct {
	Producer string `json:"producer"`
	Opset    int    `json:"opset"`
	// Weights counts the numbers in all its tensors, and WeightFiles names the files beside it that hold some.
	Weights     int64    `json:"weights"`
	WeightFiles []string `json:"weight_files,omitempty"`
	// Inputs and Outputs are declarations, such as "x: float32 [batch, 2]".
	Inputs  []string `json:"inputs"`
	Outputs []string `json:"outputs"`
	// TensorNames and Conditions say how Open would read the inputs, if it can tell. A generator has two names.
	TensorNames []string `json:"tensor_names,omitempty"`
	Conditions  []string `json:"conditions,omitempty"`
	// Generator is set if it would find no time.
	Generator bool `json:"generator,omitempty"`
	// Ops counts the nodes of each op.
	Ops      map[string]int    `json:"ops"`
	Metadata map[string]string `json:"metadata,omitempty"`
	// Obstacle says why Open would refuse the file, as far as that shows without its weights.
	Obstacle string `json:"obstacle,omitempty"`
}

// Describe reads a file's structure, and none of its weights.
func Describe(path string) (*Description, error) {
	f, err := onnxfile.Open(path)
	if err != nil {
		return nil, about(path, err)
	}
	defer f.Close()
	d := &Description{
		Producer: f.Producer, Opset: int(f.Opset), Weights: f.Weights, WeightFiles: f.Beside(),
		Inputs: spellAll(inputsOf(f.Graph)), Outputs: spellAll(f.Graph.Outputs), Metadata: f.Metadata,
	}
	var outputs []string
	for _, v := range f.Graph.Outputs {
		outputs = append(outputs, v.Name)
	}
	errRoles := d.read(f)
	if errRoles == nil {
		outputs = d.TensorNames[len(d.TensorNames)-1:]
	}
	survey, err := ops.Check(f, outputs...)
	if d.Ops = survey.Ops; err != nil {
		d.Obstacle = err.Error()
	} else if errRoles != nil {
		d.Obstacle = errRoles.Error()
	}
	return d, nil
}

func (d *Description) read(f *onnxfile.File) error {
	names, err := tensorNames(f, Options{})
	if err != nil {
		return err
	}
	output, err := findOutput(f.Graph, names[2])
	if err != nil {
		return err
	}
	r, err := findRoles(f.Graph, output, names, nil)
	if err != nil {
		return err
	}
	d.TensorNames = []string{r.state.Name, r.timeName(), output.Name}
	if d.Generator = r.generator; d.Generator {
		d.TensorNames = []string{r.state.Name, output.Name}
	}
	for _, v := range r.conditions {
		d.Conditions = append(d.Conditions, v.Name)
	}
	return nil
}
