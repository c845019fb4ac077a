package crossentropy

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/sriw-flow/sriw/internal/numeric/tilt"
)

// fit returns a component for each piece of the region above a level, with the piece's probability as
// its share. The elite are the first of the ranked points. final says that the region is the event itself.
func fit(ranked []point, eliteCount int, worth float64, final bool, rng *rand.Rand) (components []tilt.Component) {
	elite := capped(ranked[:eliteCount], worth)
	found, score := findPieces(elite, rng)
	// A region that lies all around has no direction, and wider noise serves it in place of pieces, or beside them.
	if wide, wideScore := fitWide(elite); wideScore > max(1, score-1) {
		wide.Share = mass(ranked[:eliteCount])
		if components = append(components, wide); wideScore > score {
			return components
		}
	}
	if dim := len(elite[0].z); dim > fewDims {
		found.prune(elite, 3+float64(dim)/24)
	}
	members, elites := make([][]point, len(found.means)), make([][]point, len(found.means))
	for i, p := range ranked {
		k := found.of(p.z)
		members[k] = append(members[k], p)
		if i < eliteCount {
			elites[k] = append(elites[k], p)
		}
	}
	for k, own := range elites {
		if len(own) == 0 {
			continue
		}
		c := fitPiece(capped(own, worth/float64(len(elites))), members[k], ranked[eliteCount-1].depth, final)
		c.Share = mass(own)
		// No region of probability p has a mean beyond √(−2·log p), so any more is noise.
		if excess := math.Sqrt(dot(c.Mean, c.Mean) / max(1, -2*math.Log(c.Share))); excess > 1 {
			addScaled(c.Mean, 1/excess-1, slices.Clone(c.Mean))
		}
		components = append(components, c)
	}
	return components
}

// fitWide fits N(0, v·I) with v ≥ 1, and returns its mean log likelihood ratio to N(0, I), dim·(v − 1 − log v)/2.
func fitWide(elite []point) (tilt.Component, float64) {
	dim, v := len(elite[0].z), 0.0
	for _, p := range elite {
		v += p.weight * dot(p.z, p.z) / float64(dim)
	}
	v = min(max(v, 1), tilt.Widest*tilt.Widest)
	return tilt.Component{Share: 1, Mean: make([]float32, dim), Along: math.Sqrt(v), Across: math.Sqrt(v)}, float64(dim) * (v - 1 - math.Log(v)) / 2
}

// fitPiece fits one component to an elite whose weights sum to 1.
func fitPiece(elite, all []point, depth float64, final bool) tilt.Component {
	dim, n := len(elite[0].z), effective(elite)
	c := tilt.Component{Mean: make([]float32, dim), Along: 1, Across: 1}
	var offsets [folds]func(z []float32) (along, across float64)
	for f, mean := range fitMeans(elite, all, depth) {
		addScaled(c.Mean, 1.0/folds, mean)
		offsets[f] = tilt.Offset(mean)
	}
	if n < 8 {
		return c
	}
	along, across := 0.0, 0.0
	for _, p := range elite {
		a, b := offsets[p.fold](p.z)
		along, across = along+p.weight*a*a, across+p.weight*b
	}
	c.Along = scaleAlong(math.Sqrt(along), dot(c.Mean, c.Mean), final)
	if dim > 1 {
		c.Across = scaleAcross(across/float64(dim-1), float64(dim-1), n)
	}
	return c
}

// scaleAlong returns a component's scale along its mean, from the elite's standard deviation there.
// A half-space leaves about 1/√(‖mean‖² + 2). Its tail is exponential, so a Gaussian must be wider than that,
// and during the search as wide as the noise. Only a region that is clearly thinner is followed all the way.
func scaleAlong(deviation, squaredMean float64, final bool) float64 {
	switch {
	case deviation < 0.4/math.Sqrt(squaredMean+2):
		return max(1.5*deviation, tilt.Narrowest)
	case final && deviation < 1:
		return min(max(1.6*deviation, 0.6), 1)
	}
	return min(max(deviation, 1), tilt.Widest)
}

// scaleAcross returns a component's scale in its other directions, from the variance there of n points.
// It is 1 unless the variance differs clearly, and errs on the wide side, where weights stay bounded.
func scaleAcross(variance, directions, n float64) float64 {
	if math.Abs(math.Log(variance)) < 4*math.Sqrt(2/(directions*n))+0.3/math.Sqrt(directions) {
		return 1
	}
	scale := math.Sqrt(variance * (1 + 1/directions))
	if variance < 1 {
		scale = min(scale, 1)
	}
	return min(max(scale, tilt.Narrowest), tilt.Widest)
}
