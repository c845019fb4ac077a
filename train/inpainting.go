package train

import (
	"math/rand/v2"

	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/kernel"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/trainer"
)

// randomKeep sets keep to 1 outside one to four random rectangles.
func randomKeep(keep []float32, width int, rng *rand.Rand) {
	kernel.Fill(keep, 1)
	height, count := len(keep)/width, 1+rng.IntN(4)
	for range count {
		rows, columns := 1+rng.IntN(max(1, 2*height/(count+1))), 1+rng.IntN(max(1, 2*width/(count+1)))
		top, left := rng.IntN(height-rows+1), rng.IntN(width-columns+1)
		for row := top; row < top+rows; row++ {
			clear(keep[row*width+left:][:columns])
		}
	}
}

// teachInpainting shows a quarter of the rows part of their own latent, and takes their loss on the rest.
func teachInpainting(r *trainer.Regression, shape []int, classes int) {
	area, d, predict := shape[1]*shape[2], r.In, r.Predict
	r.Predict = func(x, t, side *graph.Node) *graph.Node {
		repainted := side.Slice(1, classes, classes+area).Affine(-1, 1).Reshape(-1, 1, area)
		return predict(x, t, side).Mul(repainted.Broadcast(x.Dim(0), shape[0], area).Reshape(-1, d))
	}
	r.Then(func(s *trainer.Shard) {
		for row, example := range s.Example {
			rng := s.RowRandom(random.Masks, row)
			if rng.IntN(4) > 0 {
				continue
			}
			context := s.Side[row*r.SideWidth+classes:]
			randomKeep(context[:area], shape[2], rng)
			for i, z := range r.Data[example*d:][:d] {
				context[area+i] = z * context[i%area]
				s.Target[row*d+i] *= 1 - context[i%area]
			}
		}
	})
}
