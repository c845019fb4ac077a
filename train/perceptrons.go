package train

import (
	"cmp"
	"context"

	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/kernel"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/trainer"
	"github.com/sriw-flow/sriw/nets"
)

func (j *imageJob) stateOf(stage string) string {
	if j.Resume == "" {
		return ""
	}
	return j.Resume + "-" + stage
}

// fitPerceptron trains one of the two small networks, neither of which sees a time.
func (j *imageJob) fitPerceptron(
	ctx context.Context, stage string, p *nets.Perceptron, steps int, prepare func(s *trainer.Shard),
) error {
	o, widths := j.Options, p.Size().Widths
	o.Epochs, o.Batch, o.Times, o.LearningRate, o.Resume = 0, 256, 256, 2e-3, j.stateOf(stage)
	_, err := trainer.Fit(ctx, &trainer.Regression{
		Stage: stage, Parameters: p.Parameters(), In: widths[0], Out: widths[len(widths)-1],
		Predict:  func(x, _, _ *graph.Node) *graph.Node { return p.Apply(x) },
		Prepare:  func(_ context.Context, s *trainer.Shard) error { prepare(s); return nil },
		Examples: j.count, HeldOut: j.heldOut, Data: j.latents, Labels: j.labels, Steps: steps, KeepBest: true,
	}, o)
	return err
}

// latentNoise is added to what the refiner sees, so that it cleans up a flow's small errors.
const latentNoise = 0.15

func (j *imageJob) fitRefiner(ctx context.Context, steps int) error {
	return j.fitPerceptron(ctx, "decoder", j.Codec.Refiner, steps, func(s *trainer.Shard) {
		for row, example := range s.Example {
			x := s.X[row*s.In:][:s.In]
			random.Normals(s.RowRandom(random.Examples, row), x)
			for i, z := range j.latents[example*s.In:][:s.In] {
				x[i] = z + latentNoise*x[i]
			}
		}
		clear(s.Target)
		j.Codec.Unpatch(s.Target, s.X)
		for row, example := range s.Example {
			target := s.Target[row*s.Out:][:s.Out]
			kernel.Map(kernel.Sub, target, nil, j.pixels[example*s.Out:], target)
		}
	})
}

func (j *imageJob) fitClassifier(ctx context.Context, classes, steps int) (err error) {
	if classes == 0 {
		return nil
	}
	area := len(j.pixels) / j.count
	size := nets.PerceptronSize{Widths: []int{area, 256, 128, classes}, Activation: "relu"}
	if j.Classifier, err = nets.NewPerceptron(size, j.Seed); err != nil {
		return err
	}
	err = j.fitPerceptron(ctx, "classifier", j.Classifier, steps, func(s *trainer.Shard) {
		clear(s.Target)
		for row, example := range s.Example {
			copy(s.X[row*area:][:area], j.pixels[example*area:])
			s.Target[row*classes+j.labels[example]] = 1
		}
	})
	roundWeights(j.Classifier.Parameters())
	seen, failure := j.Classify(j.pixels[(j.count-j.heldOut)*area:])
	for i, class := range seen {
		if class == j.labels[j.count-j.heldOut+i] {
			j.Accuracy++
		}
	}
	j.Accuracy /= float64(j.heldOut)
	return cmp.Or(err, failure)
}
