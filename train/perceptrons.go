package train

import (
	"cmp"
	"context"

	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/kernel"
	"github.com/sriw-flow/sriw/internal/numeric/random"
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
	ctx context.Context, stage string, p *nets.Perceptron, steps int, prepare func(s *shard),
) error {
	o, widths := j.Options, p.Size().Widths
	o.Epochs, o.Batch, o.Times, o.LearningRate, o.Resume = 0, 256, 256, 2e-3, j.stateOf(stage)
	_, err := fit(ctx, &regression{
		stage: stage, parameters: p.Parameters(), in: widths[0], out: widths[len(widths)-1],
		predict:  func(x, _, _ *graph.Node) *graph.Node { return p.Apply(x) },
		prepare:  func(_ context.Context, s *shard) error { prepare(s); return nil },
		examples: j.count, heldOut: j.heldOut, data: j.latents, labels: j.labels, steps: steps, keepBest: true,
	}, o)
	return err
}

// latentNoise is added to what the refiner sees, so that it cleans up a flow's small errors.
const latentNoise = 0.15

func (j *imageJob) fitRefiner(ctx context.Context, steps int) error {
	return j.fitPerceptron(ctx, "decoder", j.Codec.Refiner, steps, func(s *shard) {
		for row, example := range s.example {
			x := s.x[row*s.in:][:s.in]
			random.Normals(s.rowRandom(random.Examples, row), x)
			for i, z := range j.latents[example*s.in:][:s.in] {
				x[i] = z + latentNoise*x[i]
			}
		}
		clear(s.target)
		j.Codec.Unpatch(s.target, s.x)
		for row, example := range s.example {
			target := s.target[row*s.out:][:s.out]
			kernel.Map(kernel.Sub, target, nil, j.pixels[example*s.out:], target)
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
	err = j.fitPerceptron(ctx, "classifier", j.Classifier, steps, func(s *shard) {
		clear(s.target)
		for row, example := range s.example {
			copy(s.x[row*area:][:area], j.pixels[example*area:])
			s.target[row*classes+j.labels[example]] = 1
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
