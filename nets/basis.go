package nets

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/kernel"
)

// basis holds the principal axes of some data: in turns rows into them, and out back.
type basis struct {
	mean, variances, in, out Parameter
	gain                     Linear
}

func newBasis(d, width int) *basis {
	b := &basis{fixed("basis.mean", 1, d), fixed("basis.variances", 1, d), fixed("basis.in", d, d), fixed("basis.out", d, d),
		NewLinear("gain", width, d, nil)}
	for j := range d {
		b.variances.Data[j], b.in.Data[j*d+j], b.out.Data[j*d+j] = 1, 1, 1
	}
	return b
}

// principalAxes returns the mean of the rows of x, their variances along the
// principal axes from the largest down, and those axes as rows.
func principalAxes(x []float32, d int) (mean, variances, axes []float32, err error) {
	const mostRows = 200_000
	stride := (len(x)/d-1)/mostRows + 1
	rows, sums := len(x)/d/stride, make([]float64, d)
	centred := make([]float32, 0, rows*d)
	for i := range rows {
		centred = append(centred, x[i*stride*d:][:d]...)
	}
	for i, value := range centred {
		sums[i%d] += float64(value)
	}
	for _, sum := range sums {
		mean = append(mean, float32(sum/float64(rows)))
	}
	for i := range centred {
		centred[i] -= mean[i%d]
	}
	scatter, covariance := make([]float32, d*d), mat.NewSymDense(d, nil)
	kernel.Gemm(scatter, kernel.Operand{Data: centred, Transposed: true}, kernel.Operand{Data: centred}, kernel.View{}, d, d,
		rows)
	for i, value := range scatter {
		covariance.SetSym(i/d, i%d, float64(value)/float64(rows))
	}
	var eigen mat.EigenSym
	if kernel.FirstNotFinite(scatter) >= 0 || !eigen.Factorize(covariance, true) {
		return nil, nil, nil, errors.New("the data have no principal axes")
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	values := eigen.Values(nil)
	for k := d - 1; k >= 0; k-- {
		variances = append(variances, float32(math.Max(values[k], 1e-4)))
		for j := range d {
			axes = append(axes, float32(vectors.At(j, k)))
		}
	}
	return mean, variances, axes, nil
}

// SetBasis fits the axes of a network that whitens to the rows of data.
func (n *FiLM) SetBasis(data []float32) error {
	d := n.size.Dim
	if n.basis == nil || len(data) == 0 || len(data)%d != 0 {
		return errors.New("SetBasis needs a network that whitens, and whole rows")
	}
	mean, variances, axes, err := principalAxes(data, d)
	if err != nil {
		return err
	}
	copy(n.basis.mean.Data, mean)
	copy(n.basis.variances.Data, variances)
	copy(n.basis.out.Data, axes)
	kernel.Transpose(kernel.View{Data: n.basis.in.Data, Stride: d}, kernel.View{Data: axes, Stride: d}, d, d)
	return nil
}

// around returns the Gaussian's own velocity plus last(hidden(·)), whose input
// and target have unit variance on every axis at every time (as in Karras et
// al., arXiv 2206.00364). The gains let it wipe the noise from a coordinate that
// it finds to be background, which a stack of layers learns only slowly.
func (b *basis) around(hidden func(*graph.Node) *graph.Node, last Linear, x, t *graph.Node) *graph.Node {
	g, groups, d := x.Graph(), t.Dim(0), x.Dim(1)
	t, mean, data := t.Reshape(groups, 1, 1), b.mean.In(g), b.variances.In(g)
	variance := data.Mul(t.Square()).Add(t.Affine(-1, 1).Square())
	slope := data.Affine(1, 1).Mul(t).Affine(1, -1).Div(variance)
	z := x.Reshape(groups, -1, d).Sub(mean.Mul(t)).Reshape(-1, d).MatMul(b.in.In(g)).Reshape(groups, -1, d)
	h := hidden(z.Div(variance.Sqrt()).Reshape(-1, d))
	learned := last.Apply(h).Reshape(groups, -1, d).Mul(data.Div(variance).Sqrt())
	own := b.gain.Apply(h).Mul(x).Reshape(groups, -1, d).Div(t.Affine(-2, 2.4).Broadcast(groups, 1, d))
	return z.Mul(slope).Add(learned).Reshape(-1, d).Linear(b.out.In(g), mean.Reshape(d)).Add(own.Reshape(-1, d))
}
