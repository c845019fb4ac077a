// Package limit states the largest sizes that sriw accepts, so that they can
// be checked before anything is allocated.
package limit

import "github.com/sriw-flow/sriw/internal/guard/fault"

// The limits on the size of a job. Each is far above real use.
const (
	// N is the most samples in one set. The cost of a step grows with its square.
	N = 1024
	// Pool is the most candidates for one set. The cost of a selection grows with its square.
	Pool = 4096
	// TiltDim is the most dimensions in which a tilt is searched for. The search holds all its noise in memory.
	TiltDim = 4096
	// TiltBasis is the most numbers in a tilt's basis, which then fills half of the largest file.
	TiltBasis = 1 << 25
	// TiltBranches is the most branches of an event that are searched by themselves.
	TiltBranches = 64
	// TiltComponents is the most components of a tilt.
	TiltComponents = 1024
	// SetValues is the most numbers in one set: n times the dimension.
	SetValues = 1 << 23
	// Steps is the most steps of a time grid.
	Steps = 100_000
	// Sets is the most sets of one run.
	Sets = 1_000_000_000
	// Order is the highest order of the chebyshev and power objectives.
	Order = 64
	// Probes is the most probes of Hutchinson's estimator.
	Probes = 4096
	// Threads is the most goroutines that a job may ask for.
	Threads = 1024
	// MixtureValues is the most components times dimensions of a mixture.
	MixtureValues = 1 << 17
	// Classes is the most classes of a conditional model.
	Classes = 1000
	// ImageSide is the most pixels along a side of the images that a flow is trained on.
	ImageSide = 128
	// Epochs is the most passes over training data.
	Epochs = 100_000_000
	// Batch is the most rows of a training step.
	Batch = 16384
)

// Range returns an error unless low ≤ value ≤ high.
func Range[T int | float64](name string, value, low, high T) error {
	if value >= low && value <= high {
		return nil
	}
	return fault.Input("%s is %v, but must be from %v to the limit of %v", name, value, low, high)
}
