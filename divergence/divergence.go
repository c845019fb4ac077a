// Package divergence computes ∇·v for any field that is a graph.
//
//	e, err := divergence.New(field, divergence.Options{})
//	err = e.Evaluate(v, div, x, 0.5, nil)
//
// Both methods sum zᵀ·J·z over vectors z, from vector-Jacobian products that
// share one forward pass. The exact method takes the d unit vectors, and
// Hutchinson's averages over vectors of random signs. For the usual residual, the
// exact method has one op that does it all: see [graph.Divergence].
package divergence

import (
	"cmp"
	"fmt"
	"math/rand/v2"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/guard/choice"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/kernel"
	"github.com/sriw-flow/sriw/internal/work/pool"
)

// Method names a way to compute the divergence. The empty name means Auto.
type Method string

// The methods.
const (
	// Auto is Exact up to 16 dimensions, and Hutchinson above.
	Auto       Method = "auto"
	Exact      Method = "exact"
	Hutchinson Method = "hutchinson"
)

const (
	largestAutoExact = 16
	defaultProbes    = 4
	// A graph holds this many backward passes at most, and is rerun for more.
	passesPerRun = 8
)

// Options chooses the method.
type Options struct {
	Method Method `flag:"divergence" help:"auto (exact up to 16 dimensions), exact or hutchinson"`
	// Probes is the number of Hutchinson's random vectors. The default is 4.
	Probes int `flag:"probes" help:"number of Hutchinson's probes" default:"4" traits:"positive"`
}

// Check returns an error if the options are not valid.
func (o Options) Check() error {
	return cmp.Or(choice.Check("divergence", cmp.Or(o.Method, Auto), Auto, Exact, Hutchinson),
		limit.Range("the number of probes", cmp.Or(o.Probes, defaultProbes), 1, limit.Probes))
}

// Evaluator computes a field and its divergence. It is safe for concurrent use.
type Evaluator struct {
	field    flow.Differentiable
	exact    bool
	vectors  int
	machines pool.Pool[int, *machine]
}

// New returns an evaluator for a field.
func New(field flow.Differentiable, o Options) (*Evaluator, error) {
	if err := o.Check(); err != nil {
		return nil, err
	}
	e := &Evaluator{field: field, vectors: cmp.Or(o.Probes, defaultProbes)}
	if o.Method == Exact || o.Method != Hutchinson && field.Dim() <= largestAutoExact {
		e.exact, e.vectors = true, field.Dim()
	}
	return e, nil
}

// machine is the program for one number of rows. Its inputs are x, t and the vectors.
type machine struct {
	program *graph.Program
	inputs  [][]float32
	direct  bool // It takes no vectors, and its second output is the divergence.
}

func (e *Evaluator) compile(rows int) (*machine, error) {
	d := e.field.Dim()
	m := &machine{inputs: [][]float32{nil, {0}}}
	var err error
	m.program, err = graph.Compile(func(g *graph.Graph) []*graph.Node {
		x := g.Input(rows, d)
		outputs := []*graph.Node{e.field.Graph(x, g.Input(1, 1))}
		if e.exact {
			if v, div := graph.Divergence(outputs[0], x); v != nil {
				m.direct = true
				return []*graph.Node{v, div}
			}
		}
		for range min(e.vectors, passesPerRun) {
			outputs = append(outputs, graph.VJP(outputs[0], g.Input(rows, d), x)...)
			m.inputs = append(m.inputs, make([]float32, rows*d))
		}
		return outputs
	})
	return m, err
}

// Evaluate writes the field at each row of x to v, and its divergence to div.
// Hutchinson's method draws from the sources, each of which serves an equal
// share of the rows; the exact method needs none.
func (e *Evaluator) Evaluate(v []float32, div []float64, x []float32, t float64, sources []*rand.Rand) error {
	rows, d := len(div), e.field.Dim()
	if rows == 0 || len(x) != rows*d || len(v) != len(x) {
		return fmt.Errorf("divergence: %d rows in dimension %d do not fit %d inputs and %d outputs", rows, d, len(x), len(v))
	}
	if !e.exact && (len(sources) == 0 || rows%len(sources) != 0) {
		return fmt.Errorf("divergence: %d random sources cannot share %d rows equally", len(sources), rows)
	}
	return e.machines.Use(rows, func() (*machine, error) { return e.compile(rows) }, func(m *machine) error {
		m.inputs[0], m.inputs[1][0] = x, float32(t)
		if m.direct {
			return m.runDirect(v, div)
		}
		clear(div)
		for done := 0; done < e.vectors; done += passesPerRun {
			vectors := m.inputs[2:][:min(passesPerRun, e.vectors-done)]
			for i, z := range vectors {
				if e.exact {
					unitVectors(z, d, done+i)
				} else {
					randomSigns(z, sources)
				}
			}
			out, err := m.program.Run(m.inputs...)
			if err != nil {
				return err
			}
			copy(v, out[0])
			for i, z := range vectors {
				e.accumulate(div, out[1+i], z, done+i)
			}
		}
		return nil
	})
}

func (m *machine) runDirect(v []float32, div []float64) error {
	out, err := m.program.Run(m.inputs...)
	if err != nil {
		return err
	}
	copy(v, out[0])
	for row, trace := range out[1] {
		div[row] = float64(trace)
	}
	return nil
}

func (e *Evaluator) accumulate(div []float64, product, z []float32, axis int) {
	d := e.field.Dim()
	for row := range div {
		if e.exact {
			div[row] += float64(product[row*d+axis])
			continue
		}
		div[row] += kernel.Dot(product[row*d:][:d], z[row*d:]) / float64(e.vectors)
	}
}

func unitVectors(z []float32, d, axis int) {
	if z[axis] == 1 {
		return // They are there from the last call.
	}
	clear(z)
	for j := axis; j < len(z); j += d {
		z[j] = 1
	}
}

func randomSigns(z []float32, sources []*rand.Rand) {
	share := len(z) / len(sources)
	for i, rng := range sources {
		var bits uint64
		for j := range share {
			if j%64 == 0 {
				bits = rng.Uint64()
			}
			z[i*share+j] = float32(int(bits>>(j%64)&1)*2 - 1)
		}
	}
}
