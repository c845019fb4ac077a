package variety

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// frame measures each coordinate from its mean under a set's condition, in the previews' standard deviations.
type frame struct {
	n       int
	centres [][]float64 // of each kept set
	units   []float64
}

// constant is the deviation, as a share of the largest, below which a coordinate holds only rounding.
const constant = 1e-4

func (c *Check) frameOf(previews []float64) frame {
	n, dim, each := c.sampler.N, len(c.coordinates), c.sampler.Each
	f := frame{n: n, units: make([]float64, dim)}
	for from, to := 0, 0; from < len(c.sets); from = to {
		for to < len(c.sets) && (each == 0 || c.sets[to]/each == c.sets[from]/each) {
			to++
		}
		own, centre := previews[from*n*dim:to*n*dim], make([]float64, dim)
		for row := range slices.Chunk(own, dim) {
			floats.AddScaled(centre, float64(dim)/float64(len(own)), row)
		}
		for i, value := range own {
			f.units[i%dim] += (value - centre[i%dim]) * (value - centre[i%dim])
		}
		f.centres = append(f.centres, slices.Repeat([][]float64{centre}, to-from)...)
	}
	least := max(constant*constant*slices.Max(f.units), 1e-60)
	for j, squares := range f.units {
		f.units[j] = math.Sqrt(max(squares, least) / float64(len(c.sets)*n))
	}
	return f
}

// place returns the points of some values, which belong to the given rows of the kept sets.
func (f frame) place(values []float64, rows []int) (points [][]float64) {
	for i, x := range slices.Collect(slices.Chunk(slices.Clone(values), len(f.units))) {
		floats.Sub(x, f.centres[rows[i]/f.n])
		floats.Div(x, f.units)
		points = append(points, x)
	}
	return points
}
