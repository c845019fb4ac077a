package picture

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/plot/plotter"

	"github.com/sriw-flow/sriw/internal/formats/table"
	"github.com/sriw-flow/sriw/internal/numeric/random"
)

// view maps states to the page: by two axes and an offset, or else by two columns of their values.
type view struct {
	dim     int
	axes    [2][]float64
	offset  [2]float64
	labels  [2]string
	time    bool // the horizontal axis is t
	uniform bool // both axes are in one unit

	values  func(states []float32) []float64
	columns [2]*columnAxis
}

func (sc Scene) view() view {
	if sc.Units != nil {
		return sc.columnView()
	}
	d, names := sc.Dim, sc.Columns
	v := view{dim: d, time: d == 1, uniform: d > 2 || d == 2 && sc.Scale == nil}
	v.axes = [2][]float64{make([]float64, d), make([]float64, d)}
	if d > 2 {
		v.labels = [2]string{"first principal component", "second principal component"}
		sc.principalAxes(v.axes)
		return v
	}
	if names == nil {
		names = table.DefaultNames(d)
	}
	v.labels[0] = "t"
	for j := range d {
		axis := 2 - d + j
		v.labels[axis], v.axes[axis][j] = names[j], 1
		if sc.Scale != nil {
			v.axes[axis][j], v.offset[axis] = sc.Scale[j], sc.Mean[j]
		}
	}
	return v
}

// principalAxes fills in those of the mixture if there is one, and else those of the basis or the samples.
func (sc Scene) principalAxes(axes [2][]float64) {
	d, states := sc.Dim, sc.Basis
	if states == nil {
		states = sc.X
	}
	rows := min(300, max(3, (1<<20)/d))
	x := states[:min(len(states), rows*d)]
	if sc.Mixture != nil {
		x = make([]float32, rows*d)
		rng := random.New(0, random.Reference, 0)
		for row := range slices.Chunk(x, d) {
			sc.Mixture.Draw(row, rng)
		}
	}
	data := mat.NewDense(len(x)/d, d, nil)
	for i, value := range x {
		data.Set(i/d, i%d, float64(value))
	}
	var components stat.PC
	if len(x) < 3*d || !components.PrincipalComponents(data, nil) {
		axes[0][0], axes[1][1] = 1, 1
		return
	}
	var vectors mat.Dense
	components.VectorsTo(&vectors)
	mat.Col(axes[0], 0, &vectors)
	mat.Col(axes[1], 1, &vectors)
}

func (v view) project(x []float32, t float64) plotter.XY {
	if v.values != nil {
		return v.projectColumns(x, t)
	}
	p := plotter.XY{X: v.offset[0], Y: v.offset[1]}
	for j, value := range x {
		p.X, p.Y = p.X+v.axes[0][j]*float64(value), p.Y+v.axes[1][j]*float64(value)
	}
	if v.time {
		p.X = t
	}
	return p
}

// projectAll places finished states.
func (v view) projectAll(states []float32) (points plotter.XYs) {
	for x := range slices.Chunk(states, v.dim) {
		points = append(points, v.project(x, 1))
	}
	return points
}

// component is a Gaussian on the page.
type component struct {
	weight     float64
	mean       plotter.XY
	xx, xy, yy float64
}

// components returns the mixture's marginal distribution on the page.
func (v view) components(m *Mixture) (all []component) {
	for k, mean := range m.Means {
		c := component{weight: m.Weights[k], mean: plotter.XY{X: floats.Dot(v.axes[0], mean), Y: floats.Dot(v.axes[1], mean)}}
		for j, variance := range m.Variances[k] {
			a, b := v.axes[0][j], v.axes[1][j]
			c.xx, c.xy, c.yy = c.xx+a*a*variance, c.xy+a*b*variance, c.yy+b*b*variance
		}
		all = append(all, c)
	}
	return all
}

// logDensity returns the mixture's log density on the page, up to a constant.
func (v view) logDensity(m *Mixture) func(p plotter.XY) float64 {
	all := v.components(m)
	terms := make([]float64, len(all))
	return func(p plotter.XY) float64 {
		if v.time {
			return m.LogDensity([]float32{float32(p.Y)}, min(1, max(0, p.X)))
		}
		for k, c := range all {
			x, y, det := p.X-c.mean.X, p.Y-c.mean.Y, c.xx*c.yy-c.xy*c.xy
			terms[k] = math.Log(c.weight/math.Sqrt(det)) - (c.yy*x*x-2*c.xy*x*y+c.xx*y*y)/det/2
		}
		return floats.LogSumExp(terms)
	}
}

// frame returns the corners of a box around the points and the mixture's modes.
func (v view) frame(points plotter.XYs, m *Mixture) (low, high plotter.XY) {
	if m != nil {
		for _, c := range v.components(m) {
			x, y := 3.5*math.Sqrt(c.xx), 3.5*math.Sqrt(c.yy)
			points = append(points, plotter.XY{X: c.mean.X - x, Y: c.mean.Y - y}, plotter.XY{X: c.mean.X + x, Y: c.mean.Y + y})
		}
	}
	left, right, bottom, top := plotter.XYRange(points)
	x, y := max(0.53*(right-left), 1e-6*(1+math.Abs(left))), max(0.53*(top-bottom), 1e-6*(1+math.Abs(top)))
	if v.values != nil && left < right && bottom < top { // float64 resolves a far narrower range.
		x, y = 0.53*(right-left), 0.53*(top-bottom)
	}
	if v.uniform {
		x, y = max(x, y), max(x, y)
	}
	return plotter.XY{X: (left+right)/2 - x, Y: (bottom+top)/2 - y}, plotter.XY{X: (left+right)/2 + x, Y: (bottom+top)/2 + y}
}
