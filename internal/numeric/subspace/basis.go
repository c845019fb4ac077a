// Package subspace holds a few orthonormal directions in many dimensions, and finds those that some vectors nearly lie in.
package subspace

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas32"

	"github.com/sriw-flow/sriw/internal/kernel"
)

// Basis holds orthonormal directions, as rows.
type Basis [][]float32

// Dim returns the dimension of the whole space, or 0 if there are no directions.
func (b Basis) Dim() int {
	if len(b) == 0 {
		return 0
	}
	return len(b[0])
}

// piece is how many products are summed in float32, which keeps a long dot product accurate and its vectors in cache.
const piece = 2048

// Dot returns a·b.
func Dot(a, b []float32) (sum float64) {
	for from := 0; from < len(a); from += piece {
		sum += float64(blas32.Implementation().Sdot(min(piece, len(a)-from), a[from:], 1, b[from:], 1))
	}
	return sum
}

// AddScaled adds c·v to dst.
func AddScaled(dst []float32, c float64, v []float32) {
	kernel.Map(kernel.AddScaled, dst, []float32{float32(c)}, dst, v)
}

// Normalize scales v to the length 1, and returns the length that it had. A vector that has none, or no finite one, becomes 0.
func Normalize(v []float32) float64 {
	largest := float64(max(slices.Max(v), -slices.Min(v)))
	if !(largest > 1e-35 && largest < 1e35) {
		clear(v)
		return 0
	}
	kernel.Map(kernel.Scale, v, []float32{float32(1 / largest)}, v)
	length := math.Sqrt(Dot(v, v))
	kernel.Map(kernel.Scale, v, []float32{float32(1 / length)}, v)
	return length * largest
}

// Coordinates returns those of each row of z along the directions.
func (b Basis) Coordinates(z []float32) (y []float32) {
	for row := range slices.Chunk(z, b.Dim()) {
		for _, direction := range b {
			y = append(y, float32(Dot(row, direction)))
		}
	}
	return y
}

// Replace moves each row of z within the subspace, from some coordinates to others. Nil stands for zeros.
func (b Basis) Replace(z, from, to []float32) {
	for i, row := range slices.Collect(slices.Chunk(z, b.Dim())) {
		for k, direction := range b {
			var change float64
			if to != nil {
				change = float64(to[i*len(b)+k])
			}
			if from != nil {
				change -= float64(from[i*len(b)+k])
			}
			AddScaled(row, change, direction)
		}
	}
}

// Orthonormal reports whether the rows have one size, and are orthonormal but for rounding.
func (b Basis) Orthonormal() bool {
	for i, row := range b {
		if len(row) != b.Dim() || len(row) == 0 || !(math.Abs(Dot(row, row)-1) < 1e-4) {
			return false
		}
		if slices.ContainsFunc(b[:i], func(other []float32) bool { return !(math.Abs(Dot(row, other)) < 1e-4) }) {
			return false
		}
	}
	return len(b) > 0
}

// Span returns an orthonormal basis of some vectors, in their order. It leaves out any that the earlier ones nearly make up.
func Span(vectors [][]float32) (b Basis) {
	for _, v := range vectors {
		v = slices.Clone(v)
		left := min(Normalize(v), 1)
		for pass := 0; pass < 2 && b != nil && left > 0; pass++ { // The second removes the first one's rounding.
			b.Replace(v, b.Coordinates(v), nil)
			if length := Normalize(v); pass == 0 && length < 1e-3 {
				left = 0
			}
		}
		if left > 0 {
			b = append(b, v)
		}
	}
	return b
}
