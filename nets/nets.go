// Package nets holds velocity fields as graphs: Gaussian mixtures, whose flow
// is known exactly, and networks to train.
//
//	model := nets.Ring2().Model()                   // ready for a joint.Sampler
//	r, err := nets.NewFiLM(nets.ResidualSize(2), 0) // the paper's residual
package nets

import (
	"math"
	"math/rand/v2"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
)

// Network is a field with weights to train.
type Network interface {
	flow.Differentiable
	// Parameters returns the weights that Graph binds. Training changes their data in place.
	// So may a caller, but not while a sampler is drawing from the network.
	Parameters() []Parameter
}

// Parameter is a named tensor of weights.
type Parameter struct {
	Name  string
	Shape []int
	Data  []float32
	// Fixed marks a tensor that is saved with the weights, but not trained.
	Fixed bool
}

// In returns the parameter as a node of g.
func (p Parameter) In(g *graph.Graph) *graph.Node { return g.Weights(p.Data, p.Shape...) }

func fixed(name string, rows, cols int) Parameter {
	return Parameter{Name: name, Shape: []int{rows, cols}, Data: make([]float32, rows*cols), Fixed: true}
}

// Linear is a fully connected layer. Weight has shape [in, out].
type Linear struct{ Weight, Bias Parameter }

// NewLinear returns a layer that starts as PyTorch's does, uniform within
// ±1/√in. With a nil rng it starts at zero.
func NewLinear(name string, in, out int, rng *rand.Rand) Linear {
	parameter := func(name string, size int, shape ...int) Parameter {
		p := Parameter{Name: name, Shape: shape, Data: make([]float32, size)}
		for i := 0; rng != nil && i < size; i++ {
			p.Data[i] = float32((2*rng.Float64() - 1) / math.Sqrt(float64(in)))
		}
		return p
	}
	return Linear{parameter(name+".weight", in*out, in, out), parameter(name+".bias", out, out)}
}

// Apply returns x·Weight + Bias.
func (l Linear) Apply(x *graph.Node) *graph.Node {
	return x.Linear(l.Weight.In(x.Graph()), l.Bias.In(x.Graph()))
}

// ParametersOf lists the weights and biases of layers.
func ParametersOf(layers ...Linear) []Parameter {
	var all []Parameter
	for _, l := range layers {
		all = append(all, l.Weight, l.Bias)
	}
	return all
}
