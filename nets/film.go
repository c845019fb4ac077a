package nets

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/limit"
	"github.com/sriw-flow/sriw/internal/random"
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
}

// ResidualSize is the paper's residual r_φ. It has 242,944 + 129·dim parameters.
func ResidualSize(dim int) FiLMSize {
	return FiLMSize{Dim: dim, Layers: 4, Width: 64, Frequencies: 64, TimeWidth: 256}
}

func (s FiLMSize) check() error {
	const widest = 8192
	if err := cmp.Or(limit.Range("the dimension", s.Dim, 1, limit.SetValues), limit.Range("the number of layers", s.Layers, 1, 64),
		limit.Range("the width", s.Width, 1, widest), limit.Range("the number of frequencies", s.Frequencies, 2, widest),
		limit.Range("the time width", s.TimeWidth, 1, widest), s.Base.Check()); err != nil {
		return err
	}
	weights := s.Width*(2*s.Dim+s.Layers*(s.Width+2*s.TimeWidth)) + s.TimeWidth*(2*s.Frequencies+s.TimeWidth)
	return limit.Range("the network's number of weights", weights, 1, limit.Parameters)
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
}

var _ Network = (*FiLM)(nil)

// NewFiLM returns an untrained network. Its projections and its last layer
// start at zero, so an untrained residual gives every sample the weight 1.
func NewFiLM(size FiLMSize, seed uint64) (*FiLM, error) {
	if err := size.check(); err != nil {
		return nil, err
	}
	rng := random.New(seed, random.Weights, 0)
	var zero *rand.Rand
	n := &FiLM{size: size, out: NewLinear("out", size.Width, size.Dim, zero)}
	n.Differentiable = flow.FromGraph(size.Dim, n.build)
	for i := range size.Frequencies {
		n.frequencies = append(n.frequencies, float32(math.Pow(100, float64(i)/float64(size.Frequencies-1))))
	}
	n.time[0] = NewLinear("time.0", 2*size.Frequencies, size.TimeWidth, rng)
	n.time[1] = NewLinear("time.1", size.TimeWidth, size.TimeWidth, rng)
	for i, in := 0, size.Dim; i < size.Layers; i, in = i+1, size.Width {
		n.hidden = append(n.hidden, NewLinear(fmt.Sprint("hidden.", i), in, size.Width, rng))
		n.scale = append(n.scale, NewLinear(fmt.Sprint("scale.", i), size.TimeWidth, size.Width, zero))
		n.shift = append(n.shift, NewLinear(fmt.Sprint("shift.", i), size.TimeWidth, size.Width, zero))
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
	return all
}

func (n *FiLM) build(x, t *graph.Node) *graph.Node {
	angles := t.MatMul(x.Graph().Bind(n.frequencies, 1, len(n.frequencies)))
	e := n.time[1].Apply(n.time[0].Apply(graph.Concat(1, angles.Sin(), angles.Cos())).SiLU())
	h := x
	for i, layer := range n.hidden {
		h = layer.Apply(h).FiLM(n.scale[i].Apply(e).Tanh().Affine(1, 1), n.shift[i].Apply(e))
	}
	v := n.out.Apply(h)
	if n.size.Base != "" {
		v = v.Add(x.Mul(flow.RowTimes(x, t.Tabulate(func(t float64) float64 {
			_, slope := gaussianFlow(n.size.Base.At(t), 1)
			return slope
		}))))
	}
	return v
}
