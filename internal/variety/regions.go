package variety

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

// region is the far end of a direction, or a ball.
type region struct {
	// depth is how far a point lies inside. A finished sample reaches the region from −margin on,
	// so a push that only shifts samples a little loses nothing.
	depth  func(x []float64) float64
	margin float64

	phrase     string // takes the side and the name of the coordinate that marks the region most
	coordinate int
	high       bool
}

const (
	// endMargin is the margin of a direction's end, in standard deviations.
	endMargin = 0.75
	// Oblique directions and balls are sought up to this dimension, with ten samples for each.
	fewDimensions = 32
	balls         = 24
	// The push sharpens a thin direction, whose deviation is under this share of the widest coordinate's, and loses little by it.
	// There only an end counts that stands apart: further from the median than this many interquartile ranges.
	thin, apart = 0.1, 2.5
)

// regionsOf returns the regions to try. Each holds about one preview a set, or half or a quarter of one.
func (f frame) regionsOf(plain, pushed [][]float64) (all []region) {
	sets, dim, widest := len(plain)/f.n, len(f.units), slices.Max(f.units)
	values := make([]float64, len(plain))
	sorted := func(f func([]float64) float64) []float64 {
		for i, x := range plain {
			values[i] = f(x)
		}
		slices.Sort(values)
		return values
	}
	ends := func(along func([]float64) float64, unit float64, phrase string, j int, high bool) {
		order := sorted(along)
		deviation, median, reach := stat.StdDev(order, nil), order[len(order)/2], constant
		if deviation*unit < thin*widest {
			reach = max(reach, apart*(order[len(order)*3/4]-order[len(order)/4]))
		}
		for _, members := range []int{sets, sets / 2, sets / 4} {
			low, top := order[members-1], order[len(order)-members]
			if top-median > reach {
				all = append(all, region{func(x []float64) float64 { return along(x) - top }, endMargin * deviation, phrase, j, high})
			}
			if median-low > reach {
				all = append(all, region{func(x []float64) float64 { return low - along(x) }, endMargin * deviation, phrase, j, !high})
			}
		}
	}
	for j := range dim {
		ends(func(x []float64) float64 { return x[j] }, f.units[j], "the %s end of %s", j, true)
	}
	if dim > min(fewDimensions, len(plain)/10) {
		return all
	}
	for _, d := range shrunk(plain, pushed) {
		j, high := largest(d)
		unit := 1 / floats.Norm(floats.DivTo(make([]float64, dim), d, f.units), 2)
		ends(func(x []float64) float64 { return floats.Dot(d, x) }, unit, "the end of a direction that leans to %s %s", j, high)
	}
	weights := make([]float64, dim)
	for j, unit := range f.units {
		weights[j] = min(1, unit/(thin*widest))
	}
	for i := range balls {
		centre := plain[i*len(plain)/balls]
		radius := sorted(func(x []float64) float64 { return distance(x, centre, weights) })[sets/2]
		j, high := largest(floats.MulTo(make([]float64, dim), centre, weights))
		all = append(all, region{func(x []float64) float64 { return radius - distance(x, centre, weights) },
			max(radius, endMargin), "a cluster of samples with rather %s %s", j, high})
	}
	return all
}

// distance is Euclid's, with a weight for each coordinate.
func distance(x, y, weights []float64) float64 {
	sum := 0.0
	for j := range x {
		step := (x[j] - y[j]) * weights[j]
		sum += step * step
	}
	return math.Sqrt(sum)
}

// largest returns the index of the number that is furthest from 0, and whether it is positive.
func largest(x []float64) (j int, positive bool) {
	if j = floats.MaxIdx(x); x[j] >= -floats.Min(x) {
		return j, true
	}
	return floats.MinIdx(x), false
}

// shrunk returns the two directions in which the pushed samples have the least variance beside the previews'.
func shrunk(plain, pushed [][]float64) (directions [][]float64) {
	dim := len(plain[0])
	covariance := func(points [][]float64) *mat.SymDense {
		c := new(mat.SymDense)
		stat.CovarianceMatrix(c, mat.NewDense(len(points), dim, slices.Concat(points...)), nil)
		for j := range dim {
			c.SetSym(j, j, c.At(j, j)+constant)
		}
		return c
	}
	var factor mat.Cholesky
	var root, whitening mat.TriDense
	if dim < 2 || !factor.Factorize(covariance(plain)) {
		return nil
	}
	if factor.UTo(&root); whitening.InverseTri(&root) != nil {
		return nil
	}
	var ratio, vectors, back mat.Dense
	var eigen mat.EigenSym
	ratio.Product(whitening.T(), covariance(pushed), &whitening)
	if !eigen.Factorize(mat.NewSymDense(dim, ratio.RawMatrix().Data), true) {
		return nil
	}
	eigen.VectorsTo(&vectors)
	back.Mul(&whitening, &vectors)
	return [][]float64{mat.Col(nil, 0, &back), mat.Col(nil, 1, &back)}
}

// reached reports for each set whether it has a point within some margin of the region.
func (r region) reached(points [][]float64, n int, margin float64) []bool {
	sets := make([]bool, len(points)/n)
	for i, x := range points {
		sets[i/n] = sets[i/n] || r.depth(x) >= -margin
	}
	return sets
}

// witnesses returns the row of each set's deepest point, if that reaches the region.
func (r region) witnesses(points [][]float64, n int) (rows []int) {
	for first := 0; first < len(points); first += n {
		deepest := first
		for i := first + 1; i < first+n; i++ {
			if r.depth(points[i]) > r.depth(points[deepest]) {
				deepest = i
			}
		}
		if r.depth(points[deepest]) >= -r.margin {
			rows = append(rows, deepest)
		}
	}
	return rows
}

// mostLost returns the region whose loss is clearest, with the pushed sets that reach it, and whether that loss is clear.
func mostLost(regions []region, plain, pushed [][]float64, n int) (lost region, reached []bool, ok bool) {
	most := 0.0
	for _, r := range regions {
		ours := r.reached(pushed, n, r.margin)
		if 2*count(ours) > len(ours) {
			continue
		}
		if loss := lossOf(r.reached(plain, n, 0), ours); loss > most {
			lost, reached, most = r, ours, loss
		}
	}
	return lost, reached, len(regions) > 0 && most >= clearLoss(len(regions))-1
}

// lossOf returns McNemar's z for the sets that reach a region without and with the push, or 0 unless half of them are lost.
func lossOf(plain, pushed []bool) float64 {
	differing := 0
	for i := range plain {
		if plain[i] != pushed[i] {
			differing++
		}
	}
	if differing == 0 || 2*count(pushed) > count(plain) {
		return 0
	}
	return float64(count(plain)-count(pushed)) / math.Sqrt(float64(differing))
}

// clearLoss is the z that chance seldom gives the largest of some number of regions.
func clearLoss(regions int) float64 { return max(3, math.Sqrt(2*math.Log(float64(regions)))) }

func count(flags []bool) (n int) {
	for _, flag := range flags {
		if flag {
			n++
		}
	}
	return n
}
