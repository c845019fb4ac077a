package nets

import (
	"math"
	"slices"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/kernel"
)

// build fuses the velocity when many rows share each time, as they do in
// sampling, and when the mixture is so large that the plain graph would be.
func (m *Mixture) build(x, t *graph.Node) *graph.Node {
	if t.Dim(0) > 1 && x.Dim(0)/t.Dim(0) < kernel.Lanes && len(m.spec.Means)*m.Dim() <= 256 {
		return m.velocity([]*graph.Node{x, t})
	}
	return graph.Fuse("MixtureVelocity", m.newKernel(x.Dim(0)).forward, m.velocity, x, t)
}

// velocity is Σ_k P(k | x)·(α′·μ_k + slope_k·(x − α·μ_k)), from the inputs x and t.
func (m *Mixture) velocity(in []*graph.Node) *graph.Node {
	x, t, g := in[0], in[1], in[0].Graph()
	groups, count, d := t.Dim(0), len(m.spec.Means), x.Dim(1)
	constant := func(values []float64, shape ...int) *graph.Node {
		data := make([]float32, len(values))
		for i, v := range values {
			data[i] = float32(v)
		}
		return g.Bind(data, shape...)
	}
	path := func(f func(p flow.PathPoint) float64) *graph.Node {
		return t.Tabulate(func(t float64) float64 { return f(m.spec.Path.At(t)) }).Reshape(groups, 1, 1, 1)
	}
	distinct := m.spec.Variances
	if !slices.ContainsFunc(distinct, func(v []float64) bool { return !slices.Equal(v, distinct[0]) }) {
		distinct = distinct[:1]
	}
	means := constant(slices.Concat(m.spec.Means...), count, d)
	variances := constant(slices.Concat(distinct...), len(distinct), d)
	alpha := path(func(p flow.PathPoint) float64 { return p.Alpha })
	dAlpha := path(func(p flow.PathPoint) float64 { return p.DAlpha })
	variance := variances.Mul(alpha.Square()).Add(path(func(p flow.PathPoint) float64 { return p.Sigma * p.Sigma }))
	slope := variances.Mul(alpha.Mul(dAlpha)).Add(path(func(p flow.PathPoint) float64 { return p.SigmaDSigma })).Div(variance)

	gap := x.Reshape(groups, -1, 1, d).Sub(means.Mul(alpha))
	logits := gap.Square().Div(variance).Add(variance.Log()).Sum(3).Scale(-0.5).Add(constant(m.spec.Weights, count).Log())
	each := gap.Mul(slope).Add(means.Mul(dAlpha))
	return each.Mul(logits.Softmax().Reshape(groups, -1, count, 1)).Sum(2).Reshape(x.Shape()...)
}

// mixtureKernel computes the velocity with a vector lane for each row.
type mixtureKernel struct {
	*Mixture
	lanes          int
	x, v, weights  []float32 // a row of lanes for each coordinate, or component
	top            []float32
	offsets        []float32 // log w_k − ½·Σ log variance
	parabola, line []float32 // the kernels' scalars, for each component and coordinate
	// Beyond the first telling coordinates the components agree, so the velocity is a plain line.
	telling int
}

func (m *Mixture) newKernel(rows int) *mixtureKernel {
	count, d := len(m.spec.Means), m.Dim()
	const cached = 6000 // floats that stay in the first-level cache
	lanes := kernel.Padded(cached/(count+2*d) + 1)
	if lanes > kernel.FoldWidth { // Folds are fastest in whole passes.
		lanes -= lanes % kernel.FoldWidth
	}
	lanes = min(lanes, kernel.Padded(rows))
	vectors := func(n int) []float32 { return make([]float32, n) }
	telling := 1
	for k, mean := range m.spec.Means {
		for j, mu := range mean {
			if mu != m.spec.Means[0][j] || m.spec.Variances[k][j] != m.spec.Variances[0][j] {
				telling = max(telling, j+1)
			}
		}
	}
	return &mixtureKernel{m, lanes, vectors(d * lanes), vectors(d * lanes), vectors(count * lanes), vectors(lanes),
		vectors(count), vectors(2 * count * d), vectors(3 * count * d), telling}
}

func (m *mixtureKernel) forward(out []float32, in [][]float32) {
	share, block := len(out)/len(in[1]), m.lanes*m.Dim()
	for group, t := range in[1] {
		m.setTime(float64(t))
		for from, end := group*share, (group+1)*share; from < end; from += block {
			m.rows(out[from:min(from+block, end)], in[0][from:])
		}
	}
}

func (m *mixtureKernel) setTime(t float64) {
	p, d := m.spec.Path.At(t), m.Dim()
	for k, mean := range m.spec.Means {
		product, exponent := 1.0, 0 // of the variances, so that one logarithm serves them all
		for j, mu := range mean {
			if k > 0 && j >= m.telling {
				break
			}
			variance, slope := gaussianFlow(p, m.spec.Variances[k][j])
			if j < m.telling {
				product *= variance
			}
			if j%8 == 7 {
				fraction, e := math.Frexp(product)
				product, exponent = fraction, exponent+e
			}
			i := k*d + j
			m.parabola[2*i], m.parabola[2*i+1] = float32(p.Alpha*mu), float32(-0.5/variance)
			m.line[3*i], m.line[3*i+1], m.line[3*i+2] = float32(p.Alpha*mu), float32(slope), float32(p.DAlpha*mu)
		}
		m.offsets[k] = float32(math.Log(m.spec.Weights[k]/math.Sqrt(product)) - float64(exponent)*math.Ln2/2)
	}
}

func (m *mixtureKernel) rows(out, in []float32) {
	count, d := len(m.offsets), m.Dim()
	rows := len(out) / d
	lanes := kernel.Padded(rows)
	matrix := func(data []float32) kernel.View { return kernel.View{Data: data, Stride: lanes} }
	x, v, weights, top, none := matrix(m.x), matrix(m.v), matrix(m.weights), kernel.View{Data: m.top}, kernel.View{}
	kernel.Transpose(x, kernel.View{Data: in, Stride: d}, rows, d)

	kernel.Spread(m.weights[:count*lanes], m.offsets, lanes)
	for k := range count {
		logit := kernel.View{Data: m.weights[k*lanes:]}
		kernel.MapRows(kernel.AddParabola, m.telling, lanes, logit, kernel.View{Data: m.parabola[2*k*d:], Stride: 2}, logit, x)
	}
	copy(m.top[:lanes], m.weights)
	kernel.MapRows(kernel.Max, count, lanes, top, none, top, weights)
	kernel.MapRows(kernel.ExpGap, count, lanes, weights, none, weights, top)
	total := top
	clear(total.Data)
	kernel.MapRows(kernel.Add, count, lanes, total, none, total, weights)

	clear(m.v[:m.telling*lanes])
	for j := range m.telling {
		sum := kernel.View{Data: m.v[j*lanes:]}
		kernel.MapRows(kernel.AddWeightedLine, count, lanes, sum, kernel.View{Data: m.line[3*j:], Stride: 3 * d}, sum,
			kernel.View{Data: m.x[j*lanes:]}, weights)
	}
	kernel.MapRows(kernel.Div, m.telling, lanes, v, none, v, total)
	if rest := m.telling * lanes; m.telling < d { // The first component stands for all.
		kernel.MapRows(kernel.Line, d-m.telling, lanes, matrix(m.v[rest:]), kernel.View{Data: m.line[3*m.telling:], Stride: 3},
			matrix(m.x[rest:]))
	}
	kernel.Transpose(kernel.View{Data: out, Stride: d}, v, d, rows)
}
