package ops

import (
	"math"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/onnx/internal/trace"
)

func init() {
	table["Resize"] = op{lower: resize, attributes: "antialias axes cubic_coeff_a exclude_outside extrapolation_value " +
		"coordinate_transformation_mode=half_pixel|half_pixel_symmetric|pytorch_half_pixel|align_corners|asymmetric " +
		"keep_aspect_ratio_policy=stretch|not_larger|not_smaller mode=nearest|linear|cubic " +
		"nearest_mode=round_prefer_floor|round_prefer_ceil|floor|ceil"}
}

// stretch takes an axis from one length to another. Its scale is up/down, kept apart so that whole ratios stay exact.
type stretch struct {
	axis, from, to int
	up, down       float64
	rounding       float64 // bounds the relative error of the scale
}

// back takes a distance in the result to one in the input.
func (s stretch) back(distance float64) float64 { return distance * s.down / s.up }

// resize works along one axis at a time, since each of its filters is a product over the axes.
func resize(c *call) *tensor {
	x := c.in(0)
	for _, s := range slices.Backward(c.stretches()) {
		switch {
		case s.from == s.to && s.up == s.down:
		case c.text("mode", "nearest") == "nearest":
			x = x.Take(s.axis, c.tabulate(s.to, func(i int) int { return c.nearest(s.settled(c.source(s, i)), s.from) }))
		default:
			x = c.filter(x, s)
		}
	}
	return x
}

func (c *call) stretches() (all []stretch) {
	x, sizes := c.in(0), c.list(3)
	axes := c.ints("axes", trace.Count(0, x.Rank())...)
	for i, axis := range axes {
		s := stretch{axis: x.Axis(axis), from: x.Dim(axis), rounding: 0x1p-50}
		if len(sizes) > 0 {
			s.to, s.up, s.down = sizes[i], float64(sizes[i]), float64(s.from)
		} else {
			s.up, s.down = c.known(2).Reshape(len(axes)).At(i), 1
			if s.up*256 != math.Round(s.up*256) { // One such as 2 or 0.75 is exact.
				s.rounding = 0x1p-23
			}
			s.to = int(float32(s.from) * float32(s.up))
		}
		if !(s.up > 0 && s.to > 0 && s.from > 0) {
			failf("axis %d of %v cannot be scaled by %v", axis, x.Shape, s.up/s.down)
		}
		all = append(all, s)
	}
	policy := c.text("keep_aspect_ratio_policy", "stretch")
	if len(sizes) == 0 || policy == "stretch" {
		return all
	}
	chosen := all[0]
	for _, s := range all {
		if (s.up/s.down < chosen.up/chosen.down) == (policy == "not_larger") {
			chosen = s
		}
	}
	for i, s := range all {
		all[i].to, all[i].up, all[i].down = int(math.Round(float64(s.from)*chosen.up/chosen.down)), chosen.up, chosen.down
	}
	return all
}

// source returns where position i of the result lies in the input.
func (c *call) source(s stretch, i int) float64 {
	at, exact := float64(i), float64(s.from)*s.up/s.down
	centred := s.back(at+0.5) - 0.5
	switch c.text("coordinate_transformation_mode", "half_pixel") {
	case "asymmetric":
		return s.back(at)
	case "align_corners":
		if s.to == 1 {
			return 0
		}
		if strings.HasPrefix(c.file.Producer, "pytorch") { // It aligns the corners of the rounded size. The standard does not.
			exact = float64(s.to)
		}
		return at * float64(s.from-1) / (exact - 1)
	case "half_pixel_symmetric":
		return float64(s.from-1)/2 + s.back(at-float64(s.to-1)/2)
	case "pytorch_half_pixel":
		if s.to == 1 {
			return 0
		}
	}
	return centred
}

// settled undoes the rounding of a scale to float32, for a position that was meant to be on a pixel or midway between two.
// The float32 of 0.2 is a little more than that, so position 1 would otherwise come from just before pixel 5.
func (s stretch) settled(at float64) float64 {
	if meant := math.Round(2*at) / 2; math.Abs(at-meant) <= s.rounding*float64(s.from) {
		return meant
	}
	return at
}

func (c *call) nearest(at float64, length int) int {
	switch c.text("nearest_mode", "round_prefer_floor") {
	case "round_prefer_floor":
		at = math.Ceil(at - 0.5)
	case "round_prefer_ceil":
		at = math.Floor(at + 0.5)
	case "floor":
		at = math.Floor(at)
	default:
		at = math.Ceil(at)
	}
	return inside(int(at), length, "edge")
}

// filter takes weighted means: under a triangle, or the cubic of Keys (1981). Against aliasing, these widen as x shrinks.
func (c *call) filter(x *tensor, s stretch) *tensor {
	radius, kernel := 1.0, func(d float64) float64 { return 1 - d }
	if a := c.float("cubic_coeff_a", -0.75); c.text("mode", "") == "cubic" {
		radius, kernel = 2, func(d float64) float64 {
			if d <= 1 {
				return ((a+2)*d-(a+3))*d*d + 1
			}
			return a * (((d-5)*d+8)*d - 4)
		}
	}
	width := 1.0
	if c.flag("antialias") {
		width = max(s.down/s.up, 1)
	}
	taps := int(2*radius*width) + 1
	const perList = 12 // The headers of two lists take the memory of this many numbers.
	c.Spend(trace.Size([]int{s.to, 4*taps + perList}))
	indices, weights := make([][]int, s.to), make([][]float64, s.to)
	for i := range s.to {
		at, total := c.source(s, i), 0.0
		first := int(math.Ceil(at - radius*width))
		for j := first; j < first+taps; j++ {
			d := math.Abs(float64(j)-at) / width
			if d >= radius || c.flag("exclude_outside") && (j < 0 || j >= s.from) {
				continue
			}
			indices[i], weights[i] = append(indices[i], inside(j, s.from, "edge")), append(weights[i], kernel(d))
			total += kernel(d)
		}
		for j := range weights[i] {
			weights[i][j] /= total
		}
	}
	shape := x.With(s.axis, s.to)
	return trace.Apply(trace.Op{
		Name: "Interpolate", Shape: shape, Work: float64(trace.Size(shape)) * float64(taps),
		Build: func(in []*node) *node { return in[0].Interpolate(s.axis+1, indices, weights) },
	}, x)
}
