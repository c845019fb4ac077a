package crossentropy

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas32"
	"gonum.org/v1/gonum/mat"
)

const folds = 4

// fitMeans returns the mean of one piece, fitted once without each fold. all holds the piece's
// samples at every margin, and depth is that of the level.
//
// An error δ in a mean multiplies the estimate's variance by exp ‖δ‖², and the elite's own average has
// ‖δ‖² = dim/n. So the mean is a combination V·c of several guesses at its direction, where c maximises the
// held-out elite's log likelihood Σ w·(z·Vc − ‖Vc‖²/2). That also shrinks whatever is only noise.
func fitMeans(elite, all []point, depth float64) (means [folds][]float32) {
	dim := len(elite[0].z)
	if dim <= fewDims || len(elite) < 2*folds {
		return [folds][]float32(slices.Repeat([][]float32{average(elite, dim)}, folds))
	}
	near := slices.DeleteFunc(slices.Clone(all), func(p point) bool { return p.depth < depth-1.5 })
	all, near = thinned(all, 40*dim), thinned(near, 40*dim)
	const count = 6
	var guesses [folds][count][]float32
	gram, reach := mat.NewSymDense(count, nil), mat.NewVecDense(count, nil)
	for f := range folds {
		centre, far, local := average(without(elite, f), dim), slope(without(all, f), dim), slope(without(near, f), dim)
		guesses[f] = [count][]float32{centre, far, local, sparse(centre), sparse(far), sparse(local)}
		held := slices.DeleteFunc(slices.Clone(elite), func(p point) bool { return p.fold != f })
		target, share := average(held, dim), mass(held)/mass(elite)
		for a, v := range guesses[f] {
			reach.SetVec(a, reach.AtVec(a)+share*dot(v, target))
			for b := range a + 1 {
				gram.SetSym(a, b, gram.At(a, b)+share*dot(v, guesses[f][b]))
			}
		}
	}
	c := nonNegative(gram, reach)
	for f := range folds {
		means[f] = make([]float32, dim)
		for a, v := range guesses[f] {
			addScaled(means[f], c[a], v)
		}
	}
	return means
}

// nonNegative maximises b·c − cᵀ·G·c/2 over c ≥ 0, by coordinate ascent.
func nonNegative(g *mat.SymDense, b *mat.VecDense) []float64 {
	c := make([]float64, b.Len())
	for range 500 {
		for i := range c {
			rest := b.AtVec(i)
			for j := range c {
				rest -= g.At(i, j) * c[j]
			}
			c[i] = max(0, c[i]+rest/(g.At(i, i)+1e-12))
		}
	}
	return c
}

// thinned returns at most a number of the points, evenly spaced. More would add little to a regression but its cost.
func thinned(points []point, most int) []point {
	if len(points) <= most {
		return points
	}
	kept := make([]point, most)
	for i := range kept {
		kept[i] = points[i*len(points)/most]
	}
	return kept
}

func without(points []point, fold int) []point {
	return slices.DeleteFunc(slices.Clone(points), func(p point) bool { return p.fold == fold })
}

// average returns the weighted mean of the points' noise, or 0 if there are none.
func average(points []point, dim int) []float32 {
	mean, total := make([]float32, dim), mass(points)
	for _, p := range points {
		addScaled(mean, p.weight/total, p.z)
	}
	return mean
}

// slope returns the direction in which the depth rises: the ridge regression of the depth on the
// noise, with an intercept and equal weights, by conjugate gradients. Its length is 1, or 0 if there is none.
func slope(points []point, dim int) []float32 {
	centre, meanDepth, n := make([]float32, dim), 0.0, float64(len(points))
	for _, p := range points {
		addScaled(centre, 1/n, p.z)
		meanDepth += p.depth / n
	}
	x, residual := make([]float32, dim), make([]float32, dim)
	for _, p := range points {
		addScaled(residual, p.depth-meanDepth, p.z)
	}
	step, square := slices.Clone(residual), dot(residual, residual)
	for i, enough := 0, 1e-5*square+1e-9; i < 12 && square > enough; i++ {
		image, offset := make([]float32, dim), dot(centre, step)
		addScaled(image, float64(dim)/4, step)
		for _, p := range points {
			addScaled(image, dot(p.z, step)-offset, p.z)
		}
		length := square / dot(step, image)
		addScaled(x, length, step)
		addScaled(residual, -length, image)
		next, nextSquare := slices.Clone(residual), dot(residual, residual)
		addScaled(next, nextSquare/square, step)
		step, square = next, nextSquare
	}
	direction := make([]float32, dim)
	addScaled(direction, 1/max(math.Sqrt(dot(x, x)), 1e-20), x)
	return direction
}

// sparse keeps the coordinates that stand out from the rest: those beyond the universal
// threshold σ·√(2·log dim), where σ follows from the median size.
func sparse(v []float32) []float32 {
	sizes := make([]float64, len(v))
	for j, x := range v {
		sizes[j] = math.Abs(float64(x))
	}
	threshold := slices.Sorted(slices.Values(sizes))[len(v)/2] / 0.6745 * math.Sqrt(2*math.Log(float64(len(v))))
	kept := make([]float32, len(v))
	for j, x := range v {
		if sizes[j] > threshold {
			kept[j] = x
		}
	}
	return kept
}

func dot(a, b []float32) float64 { return float64(blas32.Implementation().Sdot(len(a), a, 1, b, 1)) }

func addScaled(dst []float32, c float64, v []float32) {
	blas32.Implementation().Saxpy(len(dst), float32(c), v, 1, dst, 1)
}
