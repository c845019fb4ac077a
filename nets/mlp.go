package nets

import (
	"fmt"
	"maps"
	"slices"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/guard/choice"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/work/pool"
)

// The activations are PyTorch's with its default arguments.
var activations = map[string]func(*graph.Node) *graph.Node{
	"silu": (*graph.Node).SiLU, "gelu": (*graph.Node).GELU, "tanh": (*graph.Node).Tanh,
	"relu": func(x *graph.Node) *graph.Node { return x.AtLeast(0) },
	"elu":  func(x *graph.Node) *graph.Node { return x.ELU(1) },
	"selu": func(x *graph.Node) *graph.Node { return x.ELU(1.6732632423543772).Scale(1.0507009873554805) },
}

// Activations returns the names of the activations that a Perceptron may have.
func Activations() []string { return slices.Sorted(maps.Keys(activations)) }

// PerceptronSize is the architecture of a Perceptron.
type PerceptronSize struct {
	// Widths holds the width of the input and of each layer's output.
	Widths []int `json:"widths"`
	// Activation stands between the layers: silu, relu, elu, selu, gelu or tanh.
	Activation string `json:"activation"`
}

// Perceptron is a chain of linear layers with an activation between them.
type Perceptron struct {
	size     PerceptronSize
	layers   []Linear
	programs pool.Pool[int, *graph.Program]
}

// NewPerceptron returns an untrained perceptron.
func NewPerceptron(size PerceptronSize, seed uint64) (*Perceptron, error) {
	if err := choice.Check("activation", size.Activation, Activations()...); err != nil {
		return nil, err
	}
	if err := limit.Range("the number of layers", len(size.Widths)-1, 1, 256); err != nil {
		return nil, err
	}
	weights := 0
	for i, width := range size.Widths {
		if err := limit.Range("a layer's width", width, 1, limit.SetValues); err != nil {
			return nil, err
		}
		if i > 0 {
			weights += width * size.Widths[i-1]
		}
	}
	if err := memory.Range("the network's number of weights", weights, 1, limit.Parameters); err != nil {
		return nil, err
	}
	p, rng := &Perceptron{size: PerceptronSize{slices.Clone(size.Widths), size.Activation}}, random.ForWeights(seed)
	for i, width := range size.Widths[1:] {
		p.layers = append(p.layers, NewLinear(fmt.Sprint("layers.", i), size.Widths[i], width, rng))
	}
	return p, nil
}

// Size returns the architecture.
func (p *Perceptron) Size() PerceptronSize {
	return PerceptronSize{slices.Clone(p.size.Widths), p.size.Activation}
}

// Parameters returns each layer's weight and bias, in order.
func (p *Perceptron) Parameters() []Parameter { return ParametersOf(p.layers...) }

// Apply returns the output for each row of x.
func (p *Perceptron) Apply(x *graph.Node) *graph.Node {
	x = p.layers[0].Apply(x)
	for _, layer := range p.layers[1:] {
		x = layer.Apply(activations[p.size.Activation](x))
	}
	return x
}

// Evaluate returns the output for each row of x. It is safe for concurrent use.
func (p *Perceptron) Evaluate(x []float32) (y []float32, err error) {
	in := p.size.Widths[0]
	if len(x)%in != 0 {
		return nil, fault.Input("%d values are not rows of %d", len(x), in)
	}
	for part := range slices.Chunk(x, 256*in) {
		rows := len(part) / in
		if err := p.programs.Use(rows, func() (*graph.Program, error) {
			return graph.Compile(func(g *graph.Graph) []*graph.Node { return []*graph.Node{p.Apply(g.Input(rows, in))} })
		}, func(program *graph.Program) error {
			out, err := program.Run(part)
			if err == nil {
				y = append(y, out[0]...)
			}
			return err
		}); err != nil {
			return nil, err
		}
	}
	return y, nil
}

// MLPSize is the architecture of an MLP. Its input is one wider than its output.
type MLPSize struct {
	PerceptronSize
	// TimeFirst makes the input [t, x], rather than [x, t].
	TimeFirst bool `json:"time_first"`
}

// MLP is the field of a perceptron on the state and the time together, the
// usual form of a small flow in PyTorch.
type MLP struct {
	flow.Differentiable
	perceptron *Perceptron
	timeFirst  bool
}

var _ Network = (*MLP)(nil)

// NewMLP returns an untrained network.
func NewMLP(size MLPSize, seed uint64) (*MLP, error) {
	p, err := NewPerceptron(size.PerceptronSize, seed)
	if err != nil {
		return nil, err
	}
	in, d := size.Widths[0], size.Widths[len(size.Widths)-1]
	if in != d+1 {
		return nil, fault.Input("the network has %d inputs and %d outputs, but a field of [x, t] needs one more input than outputs", in, d)
	}
	return &MLP{flow.FromGraph(d, func(x, t *graph.Node) *graph.Node {
		if size.TimeFirst {
			return p.Apply(graph.Concat(1, flow.RowTimes(x, t), x))
		}
		return p.Apply(graph.Concat(1, x, flow.RowTimes(x, t)))
	}), p, size.TimeFirst}, nil
}

// Size returns the architecture.
func (m *MLP) Size() MLPSize { return MLPSize{m.perceptron.Size(), m.timeFirst} }

// Parameters returns each layer's weight and bias, in order.
func (m *MLP) Parameters() []Parameter { return m.perceptron.Parameters() }
