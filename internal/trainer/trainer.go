// Package trainer fits the parameters of a graph to targets, with AdamW. Packages train and tables state their jobs as its Regression.
package trainer

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/kernel"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/work/parallel"
	"github.com/sriw-flow/sriw/internal/work/progress"
	"github.com/sriw-flow/sriw/nets"
	"github.com/sriw-flow/sriw/train/job"
)

const (
	measurements   = 20   // of the held-out loss, in the course of a job that is not short
	heldOutRows    = 4000 // in one measurement
	leastShardRows = 64
	saveEvery      = 30 * time.Second
)

// trainer runs a regression. Each goroutine has a graph of its own over the shared weights.
type trainer struct {
	*Regression
	job.Options
	position
	groups   int
	shards   []*Shard
	pieces   []piece
	perEpoch int
	order    []int // of the examples, in the epoch shuffled
	shuffled int
}

// position is the part of a trainer's state that is not a tensor.
type position struct {
	Step               int
	Before, Loss, Best float64
}

func newTrainer(r *Regression, o job.Options) (*trainer, error) {
	widest := max(r.In, r.Out, r.SideWidth)
	if err := limit.Range("the batch times the dimension", o.Batch*widest, 1, limit.SetValues); err != nil {
		return nil, err
	}
	r.Parameters = slices.DeleteFunc(slices.Clone(r.Parameters), func(p nets.Parameter) bool { return p.Fixed })
	t := &trainer{Regression: r, Options: o, shuffled: -1, order: make([]int, max(r.Examples-r.HeldOut, o.Batch))}
	t.perEpoch = (len(t.order) + o.Batch - 1) / o.Batch
	t.Epochs = cmp.Or(o.Epochs, (r.Steps+t.perEpoch-1)/t.perEpoch)
	groupSize := (o.Batch + o.Times - 1) / o.Times
	t.groups = (o.Batch + groupSize - 1) / groupSize
	weights := 0
	for i, p := range r.Parameters {
		t.pieces, weights = append(t.pieces, newPieces(i, p.Data)...), weights+len(p.Data)
	}
	// Each shard holds a gradient of every weight.
	count := max(1, min(parallel.Threads(o.Threads), t.groups, o.Batch/leastShardRows, limit.HeldValues/weights))
	for i := range count {
		from, to := i*t.groups/count, (i+1)*t.groups/count
		s, err := r.newShard(from, to-from, groupSize)
		if err != nil {
			return nil, err
		}
		t.shards = append(t.shards, s)
	}
	return t, nil
}

// Fit trains the regression's parameters in place.
func Fit(ctx context.Context, r *Regression, o job.Options) (record checkpoints.Training, err error) {
	t, err := newTrainer(r, o)
	if err != nil {
		return record, err
	}
	if !t.restore() {
		if err := t.measure(ctx); err != nil {
			return record, err
		}
	}
	total, saved := t.Epochs*t.perEpoch, time.Now()
	for t.Step < total {
		if err = ctx.Err(); err == nil {
			err = t.advance(ctx, total)
		}
		if err != nil && ctx.Err() == nil {
			return record, err
		}
		if err != nil || time.Since(saved) > saveEvery {
			saved = time.Now()
			if err := t.save(); err != nil {
				return record, err
			}
			if err != nil {
				return record, err
			}
		}
		t.Progress(progress.Report{Stage: r.Stage, Done: t.Step, Total: total, HeldOutLoss: t.Loss})
	}
	if err := t.save(); err != nil { // The job may have more to do, and be interrupted in that.
		return record, err
	}
	if !r.KeepBest {
		t.Best = t.Loss
	}
	for _, p := range t.pieces {
		if r.KeepBest {
			copy(p.weights, p.best)
		} else if t.Anneal {
			copy(p.weights, p.average)
		}
	}
	return checkpoints.Training{
		Examples: r.Examples - r.HeldOut, HeldOut: r.HeldOut, Epochs: t.Epochs, Batch: t.Batch,
		LearningRate: t.LearningRate, Seed: t.Seed, Before: t.Before, Loss: t.Best,
	}, nil
}

// advance takes one step, after which the held-out loss may be due. That
// measurement is not interrupted, so a saved state never lacks one.
func (t *trainer) advance(ctx context.Context, total int) error {
	if err := t.step(ctx, total); err != nil {
		return err
	}
	// A step costs three forward passes, and measuring should cost no more than training.
	if count := min(measurements, max(1, 3*total/t.heldOutBatches())); t.Step*count/total == (t.Step-1)*count/total {
		return nil
	}
	return t.measure(context.WithoutCancel(ctx))
}

func (t *trainer) batch() []int {
	if epoch := t.Step / t.perEpoch; epoch != t.shuffled {
		rng, n := random.New(t.Seed, random.Order, epoch), t.Examples-t.HeldOut
		first := rng.IntN(n)
		for i := range t.order {
			t.order[i] = (first + i) % n
		}
		rng.Shuffle(len(t.order), func(i, j int) { t.order[i], t.order[j] = t.order[j], t.order[i] })
		t.shuffled = epoch
	}
	from := t.Step % t.perEpoch * t.Batch
	return t.order[from:min(from+t.Batch, len(t.order))]
}

// evaluate runs one of each shard's programs on a batch, and returns the mean loss.
func (t *trainer) evaluate(
	ctx context.Context, program func(*Shard) *graph.Program, batch []int, seed uint64,
) (loss float64, err error) {
	err = parallel.For(t.Threads, len(t.shards), func(i int) error {
		return t.shards[i].run(ctx, program(t.shards[i]), batch, t.groups, seed)
	})
	if err != nil {
		return 0, err
	}
	for _, s := range t.shards {
		loss += float64(s.results[0][0])
	}
	if math.IsNaN(loss) || math.IsInf(loss, 0) {
		return 0, fmt.Errorf("the loss is %v at step %d: try a lower learning rate than %v", loss, t.Step, t.LearningRate)
	}
	return loss, nil
}

func (t *trainer) step(ctx context.Context, total int) error {
	learn := func(s *Shard) *graph.Program { return s.learn }
	if _, err := t.evaluate(ctx, learn, t.batch(), random.Derive(t.Seed, random.Examples, t.Step)); err != nil {
		return err
	}
	t.Step++
	rate, memory := t.LearningRate, 0.0
	if step, total := float64(t.Step), float64(total); t.Anneal {
		rate *= min(1, step/min(200, total/20+1)) * (1 + math.Cos(math.Pi*(step-1)/total)) / 2
		memory = 1 - max(1/(1+step/10), 1/(1+total/30))
	}
	update, workers := newAdamW(t.Step, rate, memory), len(t.shards)
	return parallel.For(workers, workers, func(worker int) error {
		for i := worker; i < len(t.pieces); i += workers {
			p := &t.pieces[i]
			gradient, sum := t.shards[0].results[1+p.parameter][p.offset:], t.shards[worker].sum[:len(p.weights)]
			for _, s := range t.shards[1:] {
				kernel.Map(kernel.Add, sum, nil, gradient, s.results[1+p.parameter][p.offset:])
				gradient = sum
			}
			update.apply(p, gradient)
		}
		return nil
	})
}

func (t *trainer) heldOutBatches() int { return min(64, (heldOutRows+t.Batch-1)/t.Batch) }

// measure takes the held-out loss of the weights that training would end
// with, on examples, times and noise that are the same in every measurement.
func (t *trainer) measure(ctx context.Context) error {
	swap := func() {
		for i := 0; t.Anneal && i < len(t.pieces); i++ {
			p := t.pieces[i]
			for j := range p.weights {
				p.weights[j], p.average[j] = p.average[j], p.weights[j]
			}
		}
	}
	swap()
	defer swap()
	batch, batches, sum := make([]int, t.Batch), t.heldOutBatches(), 0.0
	for b := range batches {
		for i := range batch {
			batch[i] = t.Examples - 1 - (b*t.Batch+i)%t.HeldOut
		}
		loss, err := t.evaluate(ctx, func(s *Shard) *graph.Program { return s.measure }, batch,
			random.Derive(t.Seed, random.HeldOut, b))
		if err != nil {
			return err
		}
		sum += loss
	}
	if t.Loss = sum / float64(batches); t.Step == 0 {
		t.Before = t.Loss
	}
	if t.Step == 0 || t.Loss < t.Best {
		t.Best = t.Loss
		for _, p := range t.pieces {
			copy(p.best, p.weights)
		}
	}
	return nil
}
