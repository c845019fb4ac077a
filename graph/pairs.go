package graph

import (
	"iter"

	"github.com/sriw-flow/sriw/internal/kernel"
)

// pairsOf yields each pair's position and its members i < j, in row-major order.
func pairsOf(n int) iter.Seq2[int, [2]int] {
	return func(yield func(int, [2]int) bool) {
		p := 0
		for i := range n {
			for j := i + 1; j < n; j++ {
				if !yield(p, [2]int{i, j}) {
					return
				}
				p++
			}
		}
	}
}

// PairDistances returns the squared distances ‖y_i − y_j‖² within each set.
// n has shape [sets, points, features], and the result [sets, pairs], with
// the pairs i < j in row-major order.
func (n *Node) PairDistances() *Node {
	if len(n.shape) != 3 || n.shape[1] < 2 {
		failf("PairDistances needs shape [sets, at least 2 points, features], not %v", n.shape)
	}
	k := &pairKernel{sets: n.shape[0], points: n.shape[1], features: n.shape[2], pairs: n.shape[1] * (n.shape[1] - 1) / 2}
	distances, pull := k.distancesAcrossSets, k.pullAcrossSets
	if k.features >= manyFeatures {
		distances, pull = k.distancesWithinSets, k.pullWithinSets
	}
	return apply(op{name: "PairDistances", forward: distances, backward: func(_, g *Node) []*Node {
		return []*Node{apply(op{name: "the gradient of PairDistances", forward: pull}, n.shape, n, g.Scale(2))}
	}}, []int{k.sets, k.pairs}, n)
}

// pairKernel computes pair distances, and the pull Σ_j w_ij·(y_i − y_j) that
// is their gradient. With few features it gives each set one vector lane.
type pairKernel struct {
	sets, points, features, pairs int
	stride                        int // between the rows of lanes
	y, w, sum, weights            []float32
}

// manyFeatures is the number from which vectors run along the features.
const manyFeatures = 128

// setsPerBlock keeps a block of transposed sets in cache.
const setsPerBlock = 8 * kernel.Lanes

// blocks calls f for each block of sets, after turning its points into k.y,
// which has one row of lanes for each coordinate.
func (k *pairKernel) blocks(y []float32, f func(first, count, lanes int)) {
	width := k.points * k.features
	if k.y == nil {
		// Rows a power of two apart would fight for a few sets of the cache.
		k.stride = min(setsPerBlock, kernel.Padded(k.sets)) | kernel.Lanes
		k.y, k.sum, k.w = make([]float32, width*k.stride), make([]float32, width*k.stride), make([]float32, k.pairs*k.stride)
	}
	for first := 0; first < k.sets; first += setsPerBlock {
		count := min(setsPerBlock, k.sets-first)
		lanes := kernel.Padded(count)
		kernel.Transpose(k.turned(k.y), kernel.View{Data: y[first*width:], Stride: width}, count, width)
		f(first, count, lanes)
	}
}

func (k *pairKernel) turned(data []float32) kernel.View {
	return kernel.View{Data: data, Stride: k.stride}
}

func (k *pairKernel) point(data []float32, i int) kernel.View {
	return k.turned(data[i*k.features*k.stride:])
}

func (k *pairKernel) distancesAcrossSets(out []float32, in [][]float32) {
	k.blocks(in[0], func(first, count, lanes int) {
		clear(k.w)
		for p, ij := range pairsOf(k.points) {
			d := kernel.View{Data: k.w[p*k.stride:]}
			kernel.MapRows(kernel.AddSquaredGap, k.features, lanes, d, kernel.View{}, d, k.point(k.y, ij[0]), k.point(k.y, ij[1]))
		}
		kernel.Transpose(kernel.View{Data: out[first*k.pairs:], Stride: k.pairs}, k.turned(k.w), k.pairs, count)
	})
}

func (k *pairKernel) pullAcrossSets(out []float32, in [][]float32) {
	width := k.points * k.features
	k.blocks(in[0], func(first, count, lanes int) {
		kernel.Transpose(k.turned(k.w), kernel.View{Data: in[1][first*k.pairs:], Stride: k.pairs}, count, k.pairs)
		clear(k.sum)
		if k.features <= k.points {
			k.pullByCoordinate(lanes)
		} else {
			k.pullByPair(lanes)
		}
		kernel.Transpose(kernel.View{Data: out[first*width:], Stride: width}, k.turned(k.sum), width, count)
	})
}

// pullByPair adds each pair's term to the sums of both its members.
func (k *pairKernel) pullByPair(lanes int) {
	for p, ij := range pairsOf(k.points) {
		for side, i := range ij {
			sum := k.point(k.sum, i)
			kernel.MapRows(kernel.AddWeightedGap, k.features, lanes, sum, kernel.View{},
				sum, k.point(k.y, i), k.point(k.y, ij[1-side]), kernel.View{Data: k.w[p*k.stride:]})
		}
	}
}

// pullByCoordinate adds the same terms in the same order, but all of one sum at
// once, so that the sum stays in registers. That pays when points outnumber features.
func (k *pairKernel) pullByCoordinate(lanes int) {
	if k.weights == nil {
		k.weights = make([]float32, k.points*k.stride)
	}
	for i := range k.points {
		for j := range k.points {
			low, high, w := min(i, j), max(i, j), k.weights[j*k.stride:][:lanes]
			if i == j {
				clear(w)
			} else {
				copy(w, k.w[(low*(2*k.points-low-1)/2+high-low-1)*k.stride:])
			}
		}
		for f := range k.features {
			at := (i*k.features + f) * k.stride
			sum, others := kernel.View{Data: k.sum[at:]}, kernel.View{Data: k.y[f*k.stride:], Stride: k.features * k.stride}
			kernel.MapRows(kernel.AddWeightedGap, k.points, lanes, sum, kernel.View{},
				sum, kernel.View{Data: k.y[at:]}, others, k.turned(k.weights))
		}
	}
}

func (k *pairKernel) row(data []float32, set, i int) []float32 {
	return data[(set*k.points+i)*k.features:][:k.features]
}

// eachGap calls f with y_i − y_j for each pair of each set.
func (k *pairKernel) eachGap(y []float32, f func(set, p int, ij [2]int, gap []float32)) {
	if k.y == nil {
		k.y, k.w = make([]float32, k.features), make([]float32, 1)
	}
	for set := range k.sets {
		for p, ij := range pairsOf(k.points) {
			kernel.Map(kernel.Sub, k.y, nil, k.row(y, set, ij[0]), k.row(y, set, ij[1]))
			f(set, set*k.pairs+p, ij, k.y)
		}
	}
}

func (k *pairKernel) distancesWithinSets(out []float32, in [][]float32) {
	k.eachGap(in[0], func(_, p int, _ [2]int, gap []float32) {
		out[p] = float32(kernel.Dot(gap, gap))
	})
}

func (k *pairKernel) pullWithinSets(out []float32, in [][]float32) {
	clear(out)
	k.eachGap(in[0], func(set, p int, ij [2]int, gap []float32) {
		k.w[0] = in[1][p]
		for _, i := range ij {
			kernel.Map(kernel.AddScaled, k.row(out, set, i), k.w, k.row(out, set, i), gap)
			k.w[0] = -k.w[0]
		}
	})
}
