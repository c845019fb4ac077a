package checkpoints

import (
	"maps"
	"slices"

	"github.com/sriw-flow/sriw/internal/formats/safetensors"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/nets"
	"github.com/sriw-flow/sriw/tables/ranks"
)

const (
	chooserTensor = "chooser.weights"
	// informedTensor is that of the transform that the rules use when they know the given columns.
	informedTensor = "informed.chooser.weights"
)

// chooser returns what chooses the categories of the flow's table, or nil.
func (f *Flow) chooser() *ranks.Chooser {
	if f.Transform == nil {
		return nil
	}
	return f.Transform.Chooser
}

// choosers returns all of the flow's choosers, by the names of their tensors.
func (f *Flow) choosers() map[string]*ranks.Chooser {
	all := map[string]*ranks.Chooser{chooserTensor: f.chooser()}
	if f.Rules != nil && f.Rules.Informed != nil {
		all[informedTensor] = f.Rules.Informed.Chooser
	}
	maps.DeleteFunc(all, func(_ string, c *ranks.Chooser) bool { return c == nil })
	return all
}

func (r flowRecord) tensors() map[string]safetensors.Tensor {
	all := map[string]safetensors.Tensor{}
	for name, c := range r.choosers() {
		all[name] = safetensors.Tensor{Shape: []int{len(c.Weights)}, Data: c.Weights}
	}
	return all
}

func (r flowRecord) loadTensors(file *safetensors.Raw) error {
	all := r.choosers()
	for _, name := range slices.Sorted(maps.Keys(all)) {
		shape := file.Entries[name].Shape
		if len(shape) != 1 {
			return fault.Input("expected a tensor %q with one axis, but found shape %v", name, shape)
		}
		all[name].Weights = make([]float32, shape[0])
		if err := load(nets.Parameter{Shape: shape, Data: all[name].Weights}, file, name); err != nil {
			return err
		}
	}
	return nil
}
