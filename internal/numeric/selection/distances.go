package selection

import (
	"math"
	"slices"

	"github.com/sriw-flow/sriw/internal/kernel"
)

// Distances holds the distance between each two candidates, in units of the mean distance.
type Distances struct {
	count  int
	values []float32
}

func (d *Distances) row(i int) []float32 { return d.values[i*d.count:][:d.count] }

// Between returns the Euclidean distances between the rows of features, which
// must be finite.
func Between(features []float32, count int) *Distances {
	width := len(features) / count
	features = centred(features, width)
	d := &Distances{count: count, values: make([]float32, count*count)}
	kernel.Gemm(d.values, kernel.Operand{Data: features}, kernel.Operand{Data: features, Transposed: true}, kernel.View{}, count, count, width)

	// ‖a − b‖² = a·a + b·b − 2·a·b
	squares := make([]float32, count)
	for i := range squares {
		squares[i] = d.row(i)[i]
	}
	var total float64
	for i := range count {
		row := d.row(i)
		for j, product := range row {
			row[j] = float32(math.Sqrt(float64(max(0, squares[i]+squares[j]-2*product))))
			total += float64(row[j])
		}
	}
	if total > 0 {
		kernel.Map(kernel.Scale, d.values, []float32{float32(float64(len(d.values)) / total)}, d.values)
	}
	return d
}

// centred subtracts the mean row, and scales the rest to [−1, 1], so that
// products of rows neither cancel nor leave the range of float32.
func centred(features []float32, width int) []float32 {
	mean := make([]float64, width)
	share := float64(width) / float64(len(features))
	for row := range slices.Chunk(features, width) {
		for j, x := range row {
			mean[j] += share * float64(x)
		}
	}
	largest := 1e-300
	for row := range slices.Chunk(features, width) {
		for j, x := range row {
			if gap := math.Abs(float64(x) - mean[j]); gap > largest {
				largest = gap
			}
		}
	}
	scale, moved := 1/largest, make([]float32, 0, len(features))
	for row := range slices.Chunk(features, width) {
		for j, x := range row {
			moved = append(moved, float32((float64(x)-mean[j])*scale))
		}
	}
	return moved
}

// Add adds a multiple of the distances of the same pool by another measure.
func (d *Distances) Add(weight float64, other *Distances) {
	kernel.Map(kernel.AddScaled, d.values, []float32{float32(weight)}, d.values, other.values)
}
