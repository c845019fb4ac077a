package trainer

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/kernel"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/nets"
)

// Regression is a job for the trainer: to minimise the mean of ‖predict − target‖².
type Regression struct {
	Stage              string
	Parameters         []nets.Parameter
	In, Out, SideWidth int // the widths of an input, a target and any side input
	Predict            func(x, t, side *graph.Node) *graph.Node
	// Prepare fills in a shard's X, Target and Side, from its examples and times.
	Prepare func(ctx context.Context, s *Shard) error
	// The examples are numbered from 0, and the last HeldOut are not trained on.
	Examples, HeldOut int
	// Data is everything that the examples are made from. It tells one job from another.
	Data   []float32
	Labels []int
	// Steps is the length of training if the options give no epochs.
	Steps int
	// KeepBest ends with the weights of the lowest held-out loss, rather than the last.
	KeepBest bool
}

// Shard is one goroutine's part of a batch: some groups of rows, each with one time.
type Shard struct {
	*Regression
	firstGroup, GroupSize int

	Example           []int
	T                 []float32 // for each row
	X, Target, Side   []float32
	groupT, RowWeight []float32
	Scratch           [3][]float32 // for Prepare

	seed   uint64
	source rand.PCG
	rng    *rand.Rand

	learn, measure *graph.Program
	results        [][]float32        // the loss, then the gradients
	sum            [pieceSize]float32 // of all shards' gradients, for the piece that this goroutine updates
}

func (r *Regression) newShard(firstGroup, groups, groupSize int) (s *Shard, err error) {
	rows := groups * groupSize
	vector := func(n int) []float32 { return make([]float32, n) }
	s = &Shard{
		Regression: r, firstGroup: firstGroup, GroupSize: groupSize, Example: make([]int, rows), T: vector(rows),
		X: vector(rows * r.In), Target: vector(rows * r.Out), groupT: vector(groups), RowWeight: vector(rows),
	}
	s.Side = vector(rows * max(1, r.SideWidth))
	s.rng = rand.New(&s.source)
	loss := func(g *graph.Graph) []*graph.Node {
		x, t, side := g.Input(rows, r.In), g.Input(groups, 1), g.Input(rows, max(1, r.SideWidth))
		if r.SideWidth == 0 {
			side = nil
		}
		miss := r.Predict(x, t, side).Sub(g.Input(rows, r.Out))
		return []*graph.Node{miss.Square().Sum(1).Mul(g.Input(rows)).Sum(0)}
	}
	if s.measure, err = graph.Compile(loss); err != nil {
		return nil, err
	}
	s.learn, err = graph.Compile(func(g *graph.Graph) []*graph.Node {
		outputs, weights := loss(g), make([]*graph.Node, len(r.Parameters))
		for i, p := range r.Parameters {
			weights[i] = p.In(g)
		}
		return append(outputs, graph.Grad(outputs[0], weights...)...)
	})
	return s, err
}

// RowRandom returns the random numbers of a row, which do not depend on how the batch is shared out.
func (s *Shard) RowRandom(purpose random.Purpose, row int) *rand.Rand {
	random.Reseed(&s.source, s.seed, purpose, s.firstGroup*s.GroupSize+row)
	return s.rng
}

// run evaluates a program on the shard's part of a batch, which has the given
// number of groups. Examples are dealt to the groups in turn, so that a short
// batch still covers all times; the rows left over weigh nothing.
func (s *Shard) run(ctx context.Context, p *graph.Program, batch []int, groups int, seed uint64) (err error) {
	s.seed = seed
	random.Reseed(&s.source, seed, random.Order, 0)
	rotation := s.rng.Float64()
	for i := range s.groupT {
		group := s.firstGroup + i
		random.Reseed(&s.source, seed, random.Times, group)
		t := s.rng.Float64()
		if s.GroupSize > 1 {
			_, t = math.Modf(rotation + (float64(group)+t)/float64(groups))
		}
		s.groupT[i] = float32(t)
		kernel.Fill(s.T[i*s.GroupSize:][:s.GroupSize], float32(t))
		for j := range s.GroupSize {
			row, dealt := i*s.GroupSize+j, j*groups+group
			s.Example[row], s.RowWeight[row] = batch[0], 0
			if dealt < len(batch) {
				s.Example[row], s.RowWeight[row] = batch[dealt], 1/float32(len(batch))
			}
		}
	}
	if err = s.Prepare(ctx, s); err == nil {
		s.results, err = p.Run(s.X, s.groupT, s.Side, s.Target, s.RowWeight)
	}
	return err
}
