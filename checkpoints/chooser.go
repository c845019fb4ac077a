package checkpoints

import (
	"github.com/sriw-flow/sriw/internal/formats/safetensors"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/nets"
	"github.com/sriw-flow/sriw/tables/ranks"
)

const chooserTensor = "chooser.weights"

// chooser returns what chooses the categories of the flow's table, or nil.
func (f *Flow) chooser() *ranks.Chooser {
	if f.Transform == nil {
		return nil
	}
	return f.Transform.Chooser
}

func (r flowRecord) tensors() map[string]safetensors.Tensor {
	c := r.chooser()
	if c == nil {
		return nil
	}
	return map[string]safetensors.Tensor{chooserTensor: {Shape: []int{len(c.Weights)}, Data: c.Weights}}
}

func (r flowRecord) loadTensors(file *safetensors.Raw) error {
	c := r.chooser()
	if c == nil {
		return nil
	}
	shape := file.Entries[chooserTensor].Shape
	if len(shape) != 1 {
		return fault.Input("expected a tensor %q with one axis, but found shape %v", chooserTensor, shape)
	}
	c.Weights = make([]float32, shape[0])
	return load(nets.Parameter{Shape: shape, Data: c.Weights}, file, chooserTensor)
}
