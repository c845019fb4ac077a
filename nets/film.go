package nets

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
	"github.com/sriw-flow/sriw/internal/numeric/random"
)

// FiLMSize is the architecture of a FiLM network.
type FiLMSize struct {
	// Dim is the dimension of the state.
	Dim int `json:"dim"`
	// Layers and Width are those of the hidden layers.
	Layers int `json:"layers"`
	Width  int `json:"width"`
	// Frequencies is the number of sine and cosine pairs that embed t. They are log-spaced from 1 to 100.
	Frequencies int `json:"frequencies"`
	// TimeWidth is the width of the two layers that turn the embedding into e_t.
	TimeWidth int `json:"time_width"`
	// Base, if set, adds the exact flow from N(0, I) to itself on that path, so
	// that the network learns only how standardised data differ from a Gaussian.
	Base flow.Path `json:"base,omitempty"`
	// Whiten, in place of Base, suits many dimensions. The network works in the
	// principal axes of the data, which SetBasis gives, and adds to the rectified
	// flow of the Gaussian fitted to them. Its layers have skip connections, and
	// it also gives each coordinate a gain on itself.
	Whiten bool `json:"whiten,omitempty"`
	// Classes and Context are the widths of the two parts of the side input: a
	// one-hot class, which every layer sees, and numbers that the first sees.
	Classes int `json:"classes,omitempty"`
	Context int `json:"context,omitempty"`
}

// ResidualSize is the paper's residual r_φ. It has 242,944 + 129·dim parameters.
func ResidualSize(dim int) FiLMSize {
	return FiLMSize{Dim: dim, Layers: 4, Width: 64, Frequencies: 64, TimeWidth: 256}
}

func (s FiLMSize) check() error {
	const widest = 8192
	if err := limit.Range("the dimension", s.Dim, 1, limit.SetValues); err != nil {
		return err
	}
	if err := limit.Range("the number of layers", s.Layers, 1, 64); err != nil {
		return err
	}
	if err := limit.Range("the width", s.Width, 1, widest); err != nil {
		return err
	}
	if err := limit.Range("the number of frequencies", s.Frequencies, 2, widest); err != nil {
		return err
	}
	if err := limit.Range("the time width", s.TimeWidth, 1, widest); err != nil {
		return err
	}
	if err := s.Base.Check(); err != nil {
		return err
	}
	if err := limit.Range("the number of classes", s.Classes, 0, limit.Classes); err != nil {
		return err
	}
	if err := limit.Range("the width of the context", s.Context, 0, limit.SetValues); err != nil {
		return err
	}
	weights := s.Width*(2*s.Dim+s.Context+s.Layers*(s.Width+2*s.TimeWidth+s.Classes)) + s.TimeWidth*(2*s.Frequencies+s.TimeWidth)
	if s.Whiten {
		weights += s.Dim * (2*s.Dim + s.Width)
	}
	return memory.Range("the network's number of weights", weights, 1, limit.Parameters)
}

// FiLM is a multilayer perceptron that time modulates (Perez et al., arXiv
// 1709.07871). Each layer maps h to SiLU(Linear(h)·(1 + tanh s) + b), where s
// and b are projections of the time feature e_t.
type FiLM struct {
	flow.Differentiable
	size                 FiLMSize
	frequencies          []float32
	time                 [2]Linear
	hidden, scale, shift []Linear
	out                  Linear
	side                 []Parameter // for each layer that sees the side input
	basis                *basis
}

var _ Network = (*FiLM)(nil)

// NewFiLM returns an untrained network. Its projections and its last layer
// start at zero, so an untrained residual gives every sample the weight 1.
func NewFiLM(size FiLMSize, seed uint64) (*FiLM, error) {
	if err := size.check(); err != nil {
		return nil, err
	}
	rng := random.ForWeights(seed)
	var zero *rand.Rand
	n := &FiLM{size: size, out: NewLinear("out", size.Width, size.Dim, zero)}
	n.Differentiable = n.With(nil)
	for i := range size.Frequencies {
		n.frequencies = append(n.frequencies, float32(math.Pow(100, float64(i)/float64(size.Frequencies-1))))
	}
	n.time[0] = NewLinear("time.0", 2*size.Frequencies, size.TimeWidth, rng)
	n.time[1] = NewLinear("time.1", size.TimeWidth, size.TimeWidth, rng)
	for i, in := 0, size.Dim; i < size.Layers; i, in = i+1, size.Width {
		n.hidden = append(n.hidden, NewLinear(fmt.Sprint("hidden.", i), in, size.Width, rng))
		n.scale = append(n.scale, NewLinear(fmt.Sprint("scale.", i), size.TimeWidth, size.Width, zero))
		n.shift = append(n.shift, NewLinear(fmt.Sprint("shift.", i), size.TimeWidth, size.Width, zero))
		if width := size.Classes + size.Context*(1-min(i, 1)); width > 0 {
			side := NewLinear(fmt.Sprint("side.", i), width, size.Width, zero).Weight
			for j := 0; rng != nil && j < size.Classes*size.Width; j++ {
				side.Data[j] = float32(rng.NormFloat64() / 2)
			}
			n.side = append(n.side, side)
		}
	}
	if size.Whiten {
		n.basis = newBasis(size.Dim, size.Width)
	}
	return n, nil
}

// Size returns the architecture.
func (n *FiLM) Size() FiLMSize { return n.size }

// Parameters returns the weights.
func (n *FiLM) Parameters() []Parameter {
	all := ParametersOf(n.time[0], n.time[1], n.out)
	for i := range n.hidden {
		all = append(all, ParametersOf(n.hidden[i], n.scale[i], n.shift[i])...)
	}
	if n.basis != nil {
		all = append(all, n.basis.mean, n.basis.variances, n.basis.in, n.basis.out, n.basis.gain.Weight, n.basis.gain.Bias)
	}
	return append(all, n.side...)
}

// With returns the field for one side input. Without one, the network gives its unconditional field.
func (n *FiLM) With(side []float32) flow.Differentiable {
	return flow.FromGraph(n.size.Dim, func(x, t *graph.Node) *graph.Node {
		if side == nil {
			return n.GraphWith(x, t, nil)
		}
		return n.GraphWith(x, t, x.Graph().Bind(side, 1, len(side)))
	})
}

// GraphWith is Graph for a side input of shape [rows or 1, Classes + Context], or nil.
func (n *FiLM) GraphWith(x, t, side *graph.Node) *graph.Node {
	g := x.Graph()
	angles := t.MatMul(g.Bind(n.frequencies, 1, len(n.frequencies)))
	e := n.time[1].Apply(n.time[0].Apply(graph.Concat(1, angles.Sin(), angles.Cos())).SiLU())
	layers := make([]graph.FiLMLayer, len(n.hidden))
	for i, l := range n.hidden {
		scale, shift := n.scale[i].Apply(e).Tanh().Affine(1, 1), n.shift[i].Apply(e)
		layers[i] = graph.FiLMLayer{Weight: l.Weight.In(g), Bias: l.Bias.In(g), Scale: scale, Shift: shift}
	}
	hidden := func(h *graph.Node) *graph.Node {
		for i, l := range layers {
			before := h
			if h = h.Linear(l.Weight, l.Bias); side != nil && i < len(n.side) {
				h = h.Add(side.Slice(1, 0, n.side[i].Shape[0]).MatMul(n.side[i].In(g)))
			}
			h = h.FiLM(l.Scale, l.Shift)
			if n.basis != nil && i > 0 {
				h = h.Add(before)
			}
		}
		return h
	}
	var v *graph.Node
	switch {
	case n.basis != nil:
		return n.basis.around(hidden, n.out, x, t)
	case side != nil:
		v = n.out.Apply(hidden(x))
	default:
		v = x.FiLMStack(layers, n.out.Weight.In(g), n.out.Bias.In(g))
	}
	if n.size.Base != "" {
		v = v.Add(x.Mul(flow.RowTimes(x, t.Tabulate(func(t float64) float64 {
			_, slope := gaussianFlow(n.size.Base.At(t), 1)
			return slope
		}))))
	}
	return v
}
