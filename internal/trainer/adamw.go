package trainer

import (
	"math"

	"github.com/sriw-flow/sriw/internal/kernel"
)

// AdamW's constants (Loshchilov and Hutter, arXiv 1711.05101). The weight decay is the paper's.
const (
	beta1, beta2 = 0.9, 0.999
	epsilon      = 1e-8
	weightDecay  = 1e-3
)

// piece is a stretch of one parameter, small enough to stay in cache through
// its update, with the optimiser's state for it.
type piece struct {
	parameter, offset int
	weights           []float32
	m, v              []float32 // AdamW's moments
	average, best     []float32 // the moving average of the weights, and its best value so far
}

const pieceSize = 4096

func newPieces(parameter int, weights []float32) (pieces []piece) {
	for offset := 0; offset < len(weights); offset += pieceSize {
		w := weights[offset:min(offset+pieceSize, len(weights))]
		n := len(w)
		state := make([]float32, 4*n)
		pieces = append(pieces, piece{parameter, offset, w, state[:n], state[n : 2*n], state[2*n : 3*n], state[3*n:]})
		copy(state[2*n:], w)
	}
	return pieces
}

// adamW holds the kernels' scalars for one step.
type adamW struct{ first, second, update, average []float32 }

// newAdamW prepares the step'th update, counted from 1. The moving average
// keeps the share memory of its old value.
func newAdamW(step int, rate, memory float64) adamW {
	bias1, bias2 := 1-math.Pow(beta1, float64(step)), math.Sqrt(1-math.Pow(beta2, float64(step)))
	return adamW{
		first: []float32{beta1, 1 - beta1}, second: []float32{beta2, 1 - beta2},
		update:  []float32{float32(1 - rate*weightDecay), float32(-rate * bias2 / bias1), float32(epsilon * bias2)},
		average: []float32{float32(memory), float32(1 - memory)},
	}
}

func (a adamW) apply(p *piece, gradient []float32) {
	kernel.Map(kernel.Blend, p.m, a.first, p.m, gradient)
	kernel.Map(kernel.BlendSquare, p.v, a.second, p.v, gradient)
	kernel.Map(kernel.AdamStep, p.weights, a.update, p.weights, p.m, p.v)
	if a.average[0] > 0 {
		kernel.Map(kernel.Blend, p.average, a.average, p.average, p.weights)
	}
}
