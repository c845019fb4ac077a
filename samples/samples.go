package samples

import (
	"slices"

	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// Samples holds consecutive sets.
type Samples struct {
	// First is the index of the first set.
	First int
	// N is the number of samples in a set, and Dim that of coordinates in a sample.
	N, Dim int
	// X holds the samples, row-major in the shape [sets, N, Dim].
	X []float32
	// LogWeights holds log w for each sample, or is nil. The weights are not
	// normalised: their mean over many sets should be near 1.
	LogWeights []float64
	// Trajectory holds X at each time of the grid, for the sets that were traced.
	Trajectory [][]float32
	// Noise holds the noise of each sample of the sets that were traced, if the weights are exact.
	Noise []float32
	// Previews holds the preview from which a pool chose each sample, in the layout of X. Append and Slice leave it out.
	Previews []float32
	// Pools holds the pool of each set that was traced, if sets are selected.
	Pools []Pool
}

// Sets returns the number of sets.
func (s *Samples) Sets() int { return len(s.X) / (s.N * s.Dim) }

// Check returns an error unless s holds one or more whole sets, with no weights or a finite one for each sample.
func (s *Samples) Check() error {
	if s == nil || s.N < 1 || s.Dim < 1 || len(s.X) == 0 || len(s.X)%(s.N*s.Dim) != 0 {
		return fault.Input("the samples are not one or more whole sets")
	}
	notFinite := func(x float64) bool { return !finite(x) }
	if s.LogWeights != nil && (len(s.LogWeights) != s.Sets()*s.N || slices.ContainsFunc(s.LogWeights, notFinite)) {
		return fault.Input("each of the %d samples needs one finite log weight", s.Sets()*s.N)
	}
	return nil
}

// At returns a view of one sample. set counts from the first set held.
func (s *Samples) At(set, sample int) []float32 { return s.Row(set*s.N + sample) }

// Row returns a view of one sample, counting through all sets.
func (s *Samples) Row(i int) []float32 { return s.X[i*s.Dim : (i+1)*s.Dim : (i+1)*s.Dim] }

// Slice returns a view of the sets from ≤ set < to, without their trajectories.
func (s *Samples) Slice(from, to int) *Samples {
	part := &Samples{First: s.First + from, N: s.N, Dim: s.Dim, X: s.X[from*s.N*s.Dim : to*s.N*s.Dim]}
	if s.LogWeights != nil {
		part.LogWeights = s.LogWeights[from*s.N : to*s.N]
	}
	return part
}

// Append adds copies of the sets that follow those of s, which may be the zero value.
func (s *Samples) Append(more *Samples) {
	if len(s.X) == 0 {
		s.First, s.N, s.Dim = more.First, more.N, more.Dim
	}
	s.X, s.LogWeights = append(s.X, more.X...), append(s.LogWeights, more.LogWeights...)
	s.Noise, s.Pools = append(s.Noise, more.Noise...), append(s.Pools, more.Pools...)
	if s.Trajectory == nil && more.Trajectory != nil {
		s.Trajectory = make([][]float32, len(more.Trajectory))
	}
	for k, x := range more.Trajectory {
		s.Trajectory[k] = append(s.Trajectory[k], x...)
	}
}

// Pool shows how one set was selected.
type Pool struct {
	// Previews holds the rough end of each candidate, in the shape [candidates, Dim].
	Previews []float32
	// Strata holds each candidate's stratum, which is the index of the sample that stands for it.
	Strata []int
	// Chosen holds the candidate that became each sample of the set.
	Chosen []int
}
