package exact

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/sriw-flow/sriw/internal/numeric/vector"
	"github.com/sriw-flow/sriw/samples"
)

// Foresight measures how well a pool's previews foretold its finished samples. Its zero value is ready for use.
type Foresight struct {
	// These sum over the coordinates of each sample's departure from the mean of its set.
	products, previews, finished float64
	freedom                      int
	// These hold the distances between neighbours in a set, by their previews and as they were finished.
	rough, final []float64
}

// enoughPairs ends the measurement: more would not change its first two digits.
const enoughPairs = 5000

// Add takes sets as a sampler emits them. It ignores those without previews.
func (f *Foresight) Add(s *samples.Samples) {
	if s.Previews == nil || s.N < 2 {
		return
	}
	previews := samples.Samples{N: s.N, Dim: s.Dim, X: s.Previews}
	for set := 0; set < s.Sets() && len(f.rough) < enoughPairs; set++ {
		for i := range s.N - 1 {
			f.rough = append(f.rough, math.Sqrt(vector.SquaredDistance(previews.At(set, i), previews.At(set, i+1))))
			f.final = append(f.final, math.Sqrt(vector.SquaredDistance(s.At(set, i), s.At(set, i+1))))
		}
		f.addSet(previews.Slice(set, set+1), s.Slice(set, set+1))
	}
}

func (f *Foresight) addSet(previews, finished *samples.Samples) {
	n, dim := finished.N, finished.Dim
	for j := range dim {
		var meanRough, meanFinal float64
		for i := range n {
			meanRough += float64(previews.X[i*dim+j]) / float64(n)
			meanFinal += float64(finished.X[i*dim+j]) / float64(n)
		}
		for i := range n {
			a, b := float64(previews.X[i*dim+j])-meanRough, float64(finished.X[i*dim+j])-meanFinal
			f.products, f.previews, f.finished = f.products+a*b, f.previews+a*a, f.finished+b*b
		}
	}
	f.freedom += (n - 1) * min(dim, 8) // Coordinates that move together say no more than one does.
}

// Share returns the share of the finished samples' variance within sets that their previews explain, and a bound
// that the true share is unlikely to exceed. With too few samples to say anything, ok is false. A preview in other
// coordinates serves a pool as well, so the distances between samples may speak for it too.
func (f *Foresight) Share() (share, bound float64, ok bool) {
	if f.freedom < 6 || f.finished == 0 {
		return 0, 0, false
	}
	r := math.Abs(f.products) / math.Sqrt(max(f.previews*f.finished, math.SmallestNonzeroFloat64))
	noise := 2 / math.Sqrt(float64(f.freedom))
	if len(f.rough) >= 30 {
		if byDistances := stat.Correlation(f.rough, f.final, nil) - 2/math.Sqrt(float64(len(f.rough))); byDistances > r {
			r = byDistances
		}
	}
	return min(r*r, 1), min(r+noise, 1) * min(r+noise, 1), true
}
