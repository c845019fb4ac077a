// Package train fits flows to data, and residuals to samplers.
//
//	s := joint.Sampler{Model: nets.Three().Model(), Settings: joint.Defaults()}
//	r, err := train.Residual(ctx, s, train.ResidualOptions{})
//	err = r.Attach(&s) // Now the samples have weights.
//
// Every job holds out a tenth of its examples, and reports its loss on them.
// Results depend on the seed and, by rounding alone, on the number of threads.
package train

import (
	"cmp"

	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/work/progress"
)

// Options controls training. A zero field takes the default of the job, which
// each function states.
type Options struct {
	// Epochs is the number of passes over the examples.
	Epochs int
	// Batch is the number of examples in a step. Fewer examples than that are
	// repeated to fill it, each time with other noise.
	Batch int
	// LearningRate is AdamW's step size.
	LearningRate float64
	// Times is the number of stratified times that the rows of a batch share,
	// which makes a step several times faster. If it is Batch or more, each
	// row draws its own time.
	Times int
	// Anneal lowers the learning rate to 0 along a cosine, and ends with a
	// moving average of the weights. Flows are always trained so.
	Anneal bool

	Seed uint64
	// Threads is the number of goroutines. The default is one for each core.
	Threads int
	// Progress, if set, is called after each step.
	Progress func(Progress) `json:"-"`
	// Resume, if set, names a file in which the job keeps its state: every half
	// minute, and when its context ends. The same job carries on from there to
	// the result that it would have had, and removes the file.
	Resume string `json:"-"`
}

// Progress is the state of a stage of a job.
type Progress = progress.Report

// or fills in the zero fields of o, and checks the result. Epochs may stay 0.
func (o Options) or(defaults Options) (Options, error) {
	o.Epochs, o.Batch = cmp.Or(o.Epochs, defaults.Epochs), cmp.Or(o.Batch, defaults.Batch)
	o.LearningRate, o.Times = cmp.Or(o.LearningRate, defaults.LearningRate), cmp.Or(o.Times, defaults.Times, o.Batch)
	o.Anneal = o.Anneal || defaults.Anneal
	if o.Progress == nil {
		o.Progress = func(Progress) {}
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
