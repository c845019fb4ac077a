package graph

import (
	"slices"

	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/work/pool"
)

// InChunks returns f as a single op, which runs a program of its own on at most some number of rows at a time.
// So its memory does not grow with the rows. That holds for its gradients too, which compute f again.
//
// x is a matrix, f's result has its shape, and no row may depend on another. t is a matrix too, and each of its rows
// serves an equal share of consecutive rows of x. f must reach the rest of the graph only through its arguments.
// Keep the function that is returned: it holds the compiled programs, for every graph and goroutine.
func InChunks(rows int, f func(x, t *Node) *Node) func(x, t *Node) *Node {
	r := &routine{rows: max(rows, 1), grouped: []bool{false, true}, build: func(in []*Node) *Node { return f(in[0], in[1]) }}
	return func(x, t *Node) *Node {
		if len(x.shape) != 2 || len(t.shape) != 2 || x.shape[0]%t.shape[0] != 0 {
			failf("InChunks cannot share rows of shape %v among %v", x.shape, t.shape)
		}
		return r.call([]*Node{x, t})
	}
}

// routine is a function of matrices that have a row either for each row of the first, or for each group, like the second.
type routine struct {
	rows    int
	grouped []bool
	like    int // the input that has the result's shape
	build   func(in []*Node) *Node

	slopes   map[int]*routine // It is guarded by the lock on building.
	programs pool.Pool[chunk, *Program]
}

type chunk struct {
	rows, groups int
	widths       [2]int
}

func (r *routine) call(inputs []*Node) *Node {
	whole := chunk{inputs[0].shape[0], inputs[1].shape[0], [2]int{inputs[0].shape[1], inputs[1].shape[1]}}
	forward := func(out []float32, in [][]float32) {
		clear(out)
		share := whole.rows / whole.groups
		for first := 0; first < whole.rows; {
			part := chunk{min(r.rows, share-first%share), 1, whole.widths}
			if share <= r.rows {
				part.groups = min(r.rows, whole.rows-first) / share
				part.rows = part.groups * share
			}
			if err := r.run(out, in, part, first, first/share); err != nil {
				panic(err) // Run reports it.
			}
			first += part.rows
		}
	}
	return apply(op{name: "Chunks", forward: forward, backward: func(_, g *Node) (grads []*Node) {
		for i := range inputs {
			grads = append(grads, r.slope(i).call(append(slices.Clone(inputs), g)))
		}
		return grads
	}}, inputs[r.like].shape, inputs...)
}

// run adds to out the result for the chunk that starts at a row and a group.
func (r *routine) run(out []float32, in [][]float32, c chunk, row, group int) error {
	part := func(all []float32, i int) []float32 {
		if r.grouped[i] {
			return all[group*c.widths[1]:][:c.groups*c.widths[1]]
		}
		return all[row*c.widths[0]:][:c.rows*c.widths[0]]
	}
	return r.programs.Use(c, func() (*Program, error) { return r.compile(c) }, func(p *Program) error {
		parts := make([][]float32, len(in))
		for i := range in {
			parts[i] = part(in[i], i)
		}
		results, err := p.Run(parts...)
		if err != nil {
			return err
		}
		sums := part(out, r.like)
		for i, v := range results[0] {
			sums[i] += v
		}
		return nil
	})
}

func (r *routine) compile(c chunk) (*Program, error) {
	return Compile(func(g *Graph) []*Node {
		g.room = max(limit.ProgramValues, limit.ChunkValues)
		var in []*Node
		for _, grouped := range r.grouped {
			if grouped {
				in = append(in, g.Input(c.groups, c.widths[1]))
			} else {
				in = append(in, g.Input(c.rows, c.widths[0]))
			}
		}
		return []*Node{r.build(in).Reshape(in[r.like].shape...)}
	})
}

// slope returns the routine that takes r's inputs and a cotangent, and gives the gradient of input i.
func (r *routine) slope(i int) *routine {
	if r.slopes == nil {
		r.slopes = map[int]*routine{}
	}
	if r.slopes[i] == nil {
		last := len(r.grouped)
		r.slopes[i] = &routine{
			rows: r.rows, grouped: append(slices.Clone(r.grouped), r.grouped[r.like]), like: i,
			build: func(in []*Node) *Node { return VJP(r.build(in[:last]), in[last], in[i])[0] },
		}
	}
	return r.slopes[i]
}
