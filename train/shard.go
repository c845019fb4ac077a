package train

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/kernel"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/nets"
)

// regression is a job for the trainer: to minimise the mean of ‖predict − target‖².
type regression struct {
	stage              string
	parameters         []nets.Parameter
	in, out, sideWidth int // the widths of an input, a target and any side input
	predict            func(x, t, side *graph.Node) *graph.Node
	// prepare fills in a shard's x, target and side, from its examples and times.
	prepare func(ctx context.Context, s *shard) error
	// The examples are numbered from 0, and the last heldOut are not trained on.
	examples, heldOut int
	// data is everything that the examples are made from. It tells one job from another.
	data   []float32
	labels []int
	// steps is the length of training if the options give no epochs.
	steps int
	// keepBest ends with the weights of the lowest held-out loss, rather than the last.
	keepBest bool
}

// shard is one goroutine's part of a batch: some groups of rows, each with one time.
type shard struct {
	*regression
	firstGroup, groupSize int

	example           []int
	t                 []float32 // for each row
	x, target, side   []float32
	groupT, rowWeight []float32
	scratch           [3][]float32 // for prepare

	seed   uint64
	source rand.PCG
	rng    *rand.Rand

	learn, measure *graph.Program
	results        [][]float32        // the loss, then the gradients
	sum            [pieceSize]float32 // of all shards' gradients, for the piece that this goroutine updates
}

func (r *regression) newShard(firstGroup, groups, groupSize int) (s *shard, err error) {
	rows := groups * groupSize
	vector := func(n int) []float32 { return make([]float32, n) }
	s = &shard{
		regression: r, firstGroup: firstGroup, groupSize: groupSize, example: make([]int, rows), t: vector(rows),
		x: vector(rows * r.in), target: vector(rows * r.out), groupT: vector(groups), rowWeight: vector(rows),
	}
	s.side = vector(rows * max(1, r.sideWidth))
	s.rng = rand.New(&s.source)
	loss := func(g *graph.Graph) []*graph.Node {
		x, t, side := g.Input(rows, r.in), g.Input(groups, 1), g.Input(rows, max(1, r.sideWidth))
		if r.sideWidth == 0 {
			side = nil
		}
		miss := r.predict(x, t, side).Sub(g.Input(rows, r.out))
		return []*graph.Node{miss.Square().Sum(1).Mul(g.Input(rows)).Sum(0)}
	}
	if s.measure, err = graph.Compile(loss); err != nil {
		return nil, err
	}
	s.learn, err = graph.Compile(func(g *graph.Graph) []*graph.Node {
		outputs, weights := loss(g), make([]*graph.Node, len(r.parameters))
		for i, p := range r.parameters {
			weights[i] = p.In(g)
		}
		return append(outputs, graph.Grad(outputs[0], weights...)...)
	})
	return s, err
}

// rowRandom returns the random numbers of a row, which do not depend on how the batch is shared out.
func (s *shard) rowRandom(purpose random.Purpose, row int) *rand.Rand {
	random.Reseed(&s.source, s.seed, purpose, s.firstGroup*s.groupSize+row)
	return s.rng
}

// run evaluates a program on the shard's part of a batch, which has the given
// number of groups. Examples are dealt to the groups in turn, so that a short
// batch still covers all times; the rows left over weigh nothing.
func (s *shard) run(ctx context.Context, p *graph.Program, batch []int, groups int, seed uint64) (err error) {
	s.seed = seed
	random.Reseed(&s.source, seed, random.Order, 0)
	rotation := s.rng.Float64()
	for i := range s.groupT {
		group := s.firstGroup + i
		random.Reseed(&s.source, seed, random.Times, group)
		t := s.rng.Float64()
		if s.groupSize > 1 {
			_, t = math.Modf(rotation + (float64(group)+t)/float64(groups))
		}
		s.groupT[i] = float32(t)
		kernel.Fill(s.t[i*s.groupSize:][:s.groupSize], float32(t))
		for j := range s.groupSize {
			row, dealt := i*s.groupSize+j, j*groups+group
			s.example[row], s.rowWeight[row] = batch[0], 0
			if dealt < len(batch) {
				s.example[row], s.rowWeight[row] = batch[dealt], 1/float32(len(batch))
			}
		}
	}
	if err = s.prepare(ctx, s); err == nil {
		s.results, err = p.Run(s.x, s.groupT, s.side, s.target, s.rowWeight)
	}
	return err
}
