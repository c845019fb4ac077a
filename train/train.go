// Package train fits flows to images or to a file, and residuals to samplers. Package tables fits flows to tables.
//
//	s := joint.Sampler{Model: nets.Three().Model(), Settings: joint.Defaults()}
//	r, err := train.Residual(ctx, s, train.ResidualOptions{})
//	err = r.Attach(&s) // Now the samples have weights.
//
// Every job holds out a tenth of its examples, and reports its loss on them.
// Results depend on the seed and, by rounding alone, on the number of threads.
package train

import (
	"github.com/sriw-flow/sriw/internal/work/progress"
	"github.com/sriw-flow/sriw/train/job"
)

// Options controls training. A zero field takes the default of the job, which each function states.
type Options = job.Options

// Progress is the state of a stage of a job.
type Progress = progress.Report

// Labels gives each example a class. Its zero value is for data without labels.
type Labels = job.Labels
