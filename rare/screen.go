package rare

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/exact"
)

// screenOf measures how the margins of some tilted previews differ from those of
// their finished samples, and reports whether that is enough to move the event.
func screenOf(rough, finished []float64, cost float64) (s *checkpoints.Screen, differs bool) {
	var gaps, near []float64
	for i, margin := range finished {
		if gap := margin - rough[i]; math.Abs(gap) < math.MaxFloat32 {
			gaps, near = append(gaps, gap), append(near, math.Abs(margin))
		}
	}
	if len(gaps) < len(finished)/2 {
		return nil, true
	}
	slices.Sort(gaps)
	slices.Sort(near)
	at := func(sorted []float64, share float64) float64 {
		return stat.Quantile(share, stat.Empirical, sorted, nil)
	}
	typical := at(near, 0.5)
	s = &checkpoints.Screen{PreviewCost: cost, Shift: at(gaps, 0.5), Width: max((at(gaps, 0.9)-at(gaps, 0.1))/2.56, 0.02*typical, 1e-30)}
	return s, math.Hypot(s.Shift, s.Width) > 0.3*typical
}

// Screen returns the method that previews size tilted candidates for a set, and mostly finishes those that are near the event.
func (t *Target) Screen(tilt *exact.Tilt, s checkpoints.Screen, size int) exact.Screen {
	return exact.Screen{Tilt: tilt, Size: size, PreviewCost: s.PreviewCost, Chance: func(ctx context.Context, previews []float32) ([]float64, error) {
		chances, err := t.Margins(ctx, previews)
		for i, margin := range chances { // A logistic curve has longer tails than the normal one of that width.
			chances[i] = 1 / (1 + math.Exp(-(margin+s.Shift)/s.Width))
		}
		return chances, err
	}}
}

// ScreenFactor is the usual number of a screen's candidates for each finished sample.
const ScreenFactor = 6
