package train

import (
	"cmp"
	"context"
	"slices"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/trainer"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

// ScoreOptions controls the training of a score. By default it takes about
// 4,000 steps, with a batch of 1,024 that shares 32 times and a learning rate of 2e-3.
type ScoreOptions struct {
	Options
	// Samples is the number of trajectories to train on. The default is 20,000.
	Samples int
	// Blur is the standard deviation of the added noise. Detail finer than that
	// is lost. The default is 0.02.
	Blur float64
}

// scoreSteps is the number of midpoint steps of a trajectory.
const scoreSteps = 40

// Score learns the score of the model's own states X_t, by denoising score
// matching (Vincent 2011): it minimises ‖Blur·s(X_t + Blur·ε, t) + ε‖². Each ε
// is paired with −ε, which cancels the noise that a small blur would otherwise
// leave in the gradient. The model may be a black box on any path.
func Score(ctx context.Context, model flow.Model, o ScoreOptions) (score *checkpoints.Score, err error) {
	if o.Options, err = trainer.Complete(o.Options, Options{Batch: 1024, LearningRate: 2e-3, Times: 32, Anneal: true}); err != nil {
		return nil, err
	}
	o.Times = min(o.Times, max(1, o.Batch/2))
	samples, blur := cmp.Or(o.Samples, 20000), cmp.Or(o.Blur, 0.02)
	if err := model.Check(); err != nil {
		return nil, err
	}
	if err := limit.Range("the batch", o.Batch, 2, limit.Batch); err != nil {
		return nil, err
	}
	if err := limit.Range("the number of samples", samples, 10, limit.Sets); err != nil {
		return nil, err
	}
	if err := limit.Range("the blur", blur, 1e-4, 100); err != nil {
		return nil, err
	}
	s := joint.Sampler{Model: model, Settings: joint.Defaults(), Seed: random.Derive(o.Seed, random.Pool, 1),
		Threads: o.Threads, Trace: samples}
	s.Objective, s.N, s.Steps, s.Solver = "none", 1, scoreSteps, flow.Midpoint
	paths, err := trainer.Draw(ctx, s, samples, "sampling", o.Progress)
	if err != nil {
		return nil, err
	}
	d := paths.Dim
	network, err := nets.NewFiLM(trainer.SizeFor(d, ""), o.Seed)
	if err != nil {
		return nil, err
	}
	score = checkpoints.NewScore(model, network)
	prepare := func(_ context.Context, s *trainer.Shard) error {
		for row := range s.Example {
			first := row - row%s.GroupSize%2 // of the pair
			if s.RowWeight[row] = s.RowWeight[first]; first%s.GroupSize == s.GroupSize-1 {
				s.RowWeight[row] = 0 // It has no partner.
			}
			position := s.T[row] * scoreSteps
			step := min(int(position), scoreSteps-1)
			from, to := paths.Trajectory[step][s.Example[first]*d:], paths.Trajectory[step+1][s.Example[first]*d:]
			x, target := s.X[row*d:][:d], s.Target[row*d:][:d]
			random.Normals(s.RowRandom(random.Examples, first), target)
			for j := range x {
				target[j] *= float32(1 - 2*(row-first))
				x[j] = from[j] + (position-float32(step))*(to[j]-from[j]) - float32(blur)*target[j]
			}
		}
		return nil
	}
	score.Training, err = trainer.Fit(ctx, &trainer.Regression{
		Stage: "training", Parameters: score.Network.Parameters(), In: d, Out: d, Prepare: prepare,
		Predict:  func(x, t, _ *graph.Node) *graph.Node { return score.Graph(x, t).Scale(blur) },
		Examples: samples, HeldOut: samples / 10, Data: append(slices.Clip(paths.X), float32(blur)), Steps: 4000,
	}, o.Options)
	if err != nil {
		return nil, err
	}
	trainer.Finish(o.Resume)
	return score, nil
}
