package graph

import "math"

// Interpolation is a way to resize.
type Interpolation string

// The interpolations are those of PyTorch's interpolate, without align_corners or antialias.
const (
	// Nearest repeats or drops elements.
	Nearest Interpolation = "nearest"
	// Linear weighs two neighbours along each axis.
	Linear Interpolation = "linear"
	// Cubic weighs four, by Keys's kernel with a = −0.75.
	Cubic Interpolation = "cubic"
)

// Resize gives n's last axes the lengths in size. Take and Interpolate serve for other conventions.
func (n *Node) Resize(mode Interpolation, size ...int) *Node {
	for i, to := range size {
		axis := i - len(size)
		from := n.Dim(axis)
		checkTable("Resize", to)
		switch {
		case mode != Nearest && mode != Linear && mode != Cubic:
			failf("Resize is %s, %s or %s, not %q", Nearest, Linear, Cubic, mode)
		case from == to:
		case mode == Nearest:
			indices := make([]int, to)
			for j := range indices {
				indices[j] = j * from / to
			}
			n = n.Take(axis, indices)
		default:
			n = n.combine(axis, mode.terms(from, to))
		}
	}
	return n
}

// terms weighs the neighbours of each new element's centre. Beyond the ends, the end repeats.
func (mode Interpolation) terms(from, to int) [][]term {
	terms := make([][]term, to)
	for j := range terms {
		centre := (float64(j)+0.5)*float64(from)/float64(to) - 0.5
		left := int(math.Floor(centre))
		for i := left - 1; i <= left+2; i++ {
			if weight := mode.weight(math.Abs(centre - float64(i))); weight != 0 {
				terms[j] = append(terms[j], term{min(max(i, 0), from-1), float32(weight)})
			}
		}
	}
	return terms
}

// weight is the kernel at a distance d of at most 2.
func (mode Interpolation) weight(d float64) float64 {
	const a = -0.75
	switch {
	case mode == Linear:
		return max(0, 1-d)
	case d <= 1:
		return ((a+2)*d-(a+3))*d*d + 1
	}
	return a * (((d-5)*d+8)*d - 4)
}
