package checkpoints

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/numeric/vector"
	"github.com/sriw-flow/sriw/joint"
)

// Check records how a residual's weights fared against held-out independent
// samples, over a family of test functions. estimate.Check makes one.
type Check struct {
	// Weights is the estimator that was checked, on so many sets.
	Weights joint.Weighting `json:"weights"`
	Sets    int             `json:"sets"`
	// Bias bounds the bias of 95% of the test functions, each in its own
	// standard deviations, and WorstBias that of all.
	Bias      float64 `json:"bias"`
	WorstBias float64 `json:"worst_bias"`
	// ErrorRatio is one set's squared error over independent sampling's, averaged over the functions.
	ErrorRatio float64 `json:"error_ratio"`
	// Uncovered is the share of the model's distribution that lies where the sampler hardly goes.
	Uncovered  float64 `json:"uncovered"`
	MeanWeight float64 `json:"mean_weight"`
	// ESSShare is the effective sample size over the number of samples.
	ESSShare float64 `json:"ess_share"`
}

// Calibration is a smooth correction of the log weights: each sample gets the
// mean of Offsets, weighted by its Memberships. estimate.Calibrate fits one.
type Calibration struct {
	Centres [][]float32 `json:"centres"`
	// Width is the squared distance over which a membership falls by a factor of e.
	Width   float64   `json:"width"`
	Offsets []float64 `json:"offsets"`
}

var _ joint.Estimator = (*Calibration)(nil)

func (c *Calibration) check(dim int) error {
	if len(c.Centres) == 0 || len(c.Offsets) != len(c.Centres) || !(c.Width > 0) ||
		slices.ContainsFunc(c.Centres, func(centre []float32) bool { return len(centre) != dim }) {
		return fault.Input("the calibration does not fit a residual of dimension %d", dim)
	}
	return nil
}

// Memberships returns how much x belongs to each centre. They sum to 1.
func (c *Calibration) Memberships(x []float32) []float64 {
	m := make([]float64, len(c.Centres))
	for k, centre := range c.Centres {
		m[k] = -vector.SquaredDistance(x, centre) / c.Width
	}
	total := floats.LogSumExp(m)
	for k := range m {
		m[k] = math.Exp(m[k] - total)
	}
	return m
}

// LogWeights returns the corrected log weights.
func (c *Calibration) LogWeights(_ context.Context, s *joint.Samples) ([]float64, error) {
	corrected := slices.Clone(s.LogWeights)
	for i := range corrected {
		corrected[i] += floats.Dot(c.Offsets, c.Memberships(s.Row(i)))
	}
	return corrected, nil
}
