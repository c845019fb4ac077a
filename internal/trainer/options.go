package trainer

import (
	"cmp"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/work/progress"
	"github.com/sriw-flow/sriw/nets"
	"github.com/sriw-flow/sriw/train/job"
)

// LeastRows is the smallest number of examples that leaves something to hold out.
const LeastRows = 5

// Complete fills in the zero fields of o, and checks the result. Epochs may stay 0.
func Complete(o, defaults job.Options) (job.Options, error) {
	o.Epochs, o.Batch = cmp.Or(o.Epochs, defaults.Epochs), cmp.Or(o.Batch, defaults.Batch)
	o.LearningRate, o.Times = cmp.Or(o.LearningRate, defaults.LearningRate), cmp.Or(o.Times, defaults.Times, o.Batch)
	o.Anneal = o.Anneal || defaults.Anneal
	if o.Progress == nil {
		o.Progress = func(progress.Report) {}
	}
	if err := limit.Range("the number of epochs", cmp.Or(o.Epochs, 1), 1, limit.Epochs); err != nil {
		return o, err
	}
	if err := limit.Range("the batch", o.Batch, 1, limit.Batch); err != nil {
		return o, err
	}
	if err := limit.Range("the learning rate", o.LearningRate, 1e-12, 10); err != nil {
		return o, err
	}
	if err := limit.Range("the number of times", o.Times, 1, limit.Batch); err != nil {
		return o, err
	}
	return o, limit.Range("the number of threads", o.Threads, 0, limit.Threads)
}

// SizeFor returns the default network for a flow or a score.
func SizeFor(dim int, base flow.Path) nets.FiLMSize {
	size := nets.FiLMSize{Dim: dim, Layers: 4, Width: 128, Frequencies: 16, TimeWidth: 64, Base: base}
	if dim > 32 {
		size.Width = 384
	}
	return size
}
