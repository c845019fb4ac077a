// Package job holds what the jobs of packages train and tables take: their options, their labels and their source.
// Package train has an alias for each.
package job

import (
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
	Progress func(progress.Report) `json:"-"`
	// Resume, if set, names a file in which the job keeps its state: every half
	// minute, and when its context ends. The same job carries on from there to
	// the result that it would have had, and removes the file.
	Resume string `json:"-"`
}

// Labels gives each example a class. Its zero value is for data without labels.
type Labels struct {
	// Classes names the classes, and Label holds each example's index among them.
	Classes []string
	Label   []int
}
