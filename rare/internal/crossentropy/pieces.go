package crossentropy

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sriw-flow/sriw/internal/numeric/random"
)

const (
	mostPieces = 12 // of one branch
	fewDims    = 8  // Up to here, means and pieces are fitted in the whole space.
)

// pieces is a mixture of unit Gaussians in a subspace, which tells the pieces of an event apart.
type pieces struct {
	basis   [][]float32
	means   [][]float64
	offsets []float64 // log share − ‖mean‖²/2
}

// findPieces clusters the elite, whose weights sum to 1, by weighted EM. It chooses
// the number of pieces by AIC, with a charge for the noise of each further mean, and returns that score too.
func findPieces(elite []point, rng *rand.Rand) (pieces, float64) {
	basis := subspace(elite, rng)
	y := make([][]float64, len(elite))
	for i, p := range elite {
		y[i] = project(basis, p.z)
	}
	charge := (float64(len(basis)+1) + float64(len(elite[0].z))/16) / effective(elite)
	best, bestScore, bestCount := pieces{}, math.Inf(-1), 0
	for k := 1; k <= min(mostPieces, len(elite)/8+1, bestCount+3); k++ {
		fit := pieces{basis, spreadOut(y, elite, k, rng), make([]float64, k)}
		if score := fit.improve(y, elite) - float64(k)*charge; score > bestScore {
			best, bestScore, bestCount = fit, score, k
		}
	}
	return best, bestScore
}

// prune gives up the pieces whose elite are worth too few points to fit a mean by. The best always stays.
func (c pieces) prune(elite []point, least float64) {
	members, worths := make([][]point, len(c.means)), make([]float64, len(c.means))
	for _, p := range elite {
		k := c.of(p.z)
		members[k] = append(members[k], p)
	}
	for k := range members {
		worths[k] = effective(members[k])
	}
	for k, worth := range worths {
		if worth < min(least, floats.Max(worths)) {
			c.offsets[k] = math.Inf(-1)
		}
	}
}

// of returns the piece to which a noise belongs.
func (c pieces) of(z []float32) int {
	if len(c.means) == 1 {
		return 0
	}
	return floats.MaxIdx(c.logRatios(make([]float64, len(c.means)), project(c.basis, z)))
}

func (c pieces) logRatios(dst, y []float64) []float64 {
	for k, mean := range c.means {
		dst[k] = c.offsets[k] + floats.Dot(mean, y)
	}
	return dst
}

// improve runs EM, and returns the mean log likelihood ratio to N(0, I).
func (c pieces) improve(y [][]float64, elite []point) (score float64) {
	count, rank := len(c.means), len(c.basis)
	for k, mean := range c.means {
		c.offsets[k] = -math.Log(float64(count)) - floats.Dot(mean, mean)/2
	}
	each, previous := make([]float64, count), math.Inf(-1)
	for range 20 {
		shares, sums := make([]float64, count), make([]float64, count*rank)
		score = 0
		for i, p := range elite {
			top := floats.Max(c.logRatios(each, y[i]))
			for k := range each {
				each[k] = math.Exp(each[k] - top)
			}
			total := floats.Sum(each)
			score += p.weight * (top + math.Log(total))
			for k := range each {
				shares[k] += p.weight * each[k] / total
				floats.AddScaled(sums[k*rank:][:rank], p.weight*each[k]/total, y[i])
			}
		}
		for k, mean := range c.means {
			floats.ScaleTo(mean, 1/(shares[k]+1e-100), sums[k*rank:][:rank])
			c.offsets[k] = math.Log(shares[k]+1e-100) - floats.Dot(mean, mean)/2
		}
		if score-previous < 2e-3 {
			break
		}
		previous = score
	}
	return score
}

// spreadOut picks starting means by greedy k-means++: of a few points drawn
// by their squared distance from the means so far, the one that lowers it most.
func spreadOut(y [][]float64, elite []point, count int, rng *rand.Rand) (means [][]float64) {
	costs, cumulative := make([]float64, len(y)), make([]float64, len(y))
	for i, p := range elite {
		costs[i] = p.weight * 1e4
	}
	for range count {
		floats.CumSum(cumulative, costs)
		var best []float64
		chosen := 0
		for range 3 {
			pick, _ := slices.BinarySearch(cumulative, rng.Float64()*cumulative[len(y)-1])
			trial := make([]float64, len(y))
			for i, p := range elite {
				square := floats.Dot(y[i], y[i]) - 2*floats.Dot(y[i], y[pick]) + floats.Dot(y[pick], y[pick])
				trial[i] = min(costs[i], p.weight*max(square, 0))
			}
			if best == nil || floats.Sum(trial) < floats.Sum(best) {
				best, chosen = trial, pick
			}
		}
		costs, means = best, append(means, slices.Clone(y[chosen]))
	}
	return means
}

// subspace returns orthonormal directions in which the elite differ from N(0, I): the leading eigenvectors
// of Σ w·z·zᵀ, down to a little above the eigenvalue that plain noise reaches with the same weights (parallel analysis).
// A false direction splits a piece into noisy halves, while a missed one leaves a piece for the scouts.
func subspace(elite []point, rng *rand.Rand) (basis [][]float32) {
	dim := len(elite[0].z)
	if dim <= fewDims {
		for j := range dim {
			basis = append(basis, make([]float32, dim))
			basis[j][j] = 1
		}
		return basis
	}
	plain := slices.Clone(elite)
	for i := range plain {
		plain[i].z = make([]float32, dim)
		random.Normals(rng, plain[i].z)
	}
	_, edge := leading(plain, nil, rng)
	for len(basis) < fewDims {
		v, value := leading(elite, basis, rng)
		if len(basis) > 0 && value < 1.15*edge {
			break
		}
		basis = append(basis, v)
	}
	return basis
}

// leading returns the first eigenvector of Σ w·z·zᵀ that is clear of a basis, and its eigenvalue, by power iteration.
func leading(points []point, basis [][]float32, rng *rand.Rand) (v []float32, value float64) {
	v = make([]float32, len(points[0].z))
	random.Normals(rng, v)
	for range 25 {
		next := make([]float32, len(v))
		for _, p := range points {
			addScaled(next, p.weight*dot(p.z, v), p.z)
		}
		for _, b := range basis {
			addScaled(next, -dot(next, b), b)
		}
		value = math.Sqrt(dot(next, next))
		clear(v)
		addScaled(v, 1/max(value, 1e-20), next)
	}
	return v, value
}

func project(basis [][]float32, z []float32) []float64 {
	y := make([]float64, len(basis))
	for j, b := range basis {
		y[j] = dot(b, z)
	}
	return y
}
