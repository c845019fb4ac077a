// Package experiments reproduces the experiments of arXiv 2511.17812, and ours on selection and rare events.
//
//	r, err := new(experiments.Lab).Run(ctx, "diversity")
//	fmt.Println(r)
package experiments

import (
	"context"
	"fmt"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/eval/report"
	"github.com/sriw-flow/sriw/internal/guard/choice"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
	"github.com/sriw-flow/sriw/train"
)

// Lab runs the paper's experiments, and ours. It keeps the residuals and weighted
// samples of one for the next. Its zero value runs them at full size.
type Lab struct {
	// Quick uses fewer sets and faster training, for a result in seconds.
	Quick bool
	Seed  uint64
	// Threads is the number of goroutines. The default is one for each core.
	Threads int
	// Images is the model of the image experiments.
	Images ImageTask
	// Progress, if set, is called as work is done.
	Progress func(train.Progress)

	residuals map[string]*checkpoints.Residual
	weighted  map[string]*joint.Samples
}

// Names lists the experiments.
func Names() []string {
	return []string{
		"diversity", "weights", "expectation", "schedules", "strength", "trajectories",
		"text-to-image", "inpainting", "image-weights", "selection", "rare-events",
	}
}

// Run carries out an experiment.
func (l *Lab) Run(ctx context.Context, experiment string) (*report.Report, error) {
	if err := choice.Check("experiment", experiment, Names()...); err != nil {
		return nil, err
	}
	if l.residuals == nil {
		l.residuals, l.weighted = map[string]*checkpoints.Residual{}, map[string]*joint.Samples{}
	}
	r := &report.Report{Experiment: experiment}
	err := map[string]func(context.Context, *report.Report) error{
		"diversity": l.diversity, "weights": l.weights, "expectation": l.expectation,
		"schedules": l.schedules, "strength": l.strength, "trajectories": l.trajectories,
		"text-to-image": l.images, "inpainting": l.images, "image-weights": l.imageWeights, "selection": l.selection,
		"rare-events": l.rareEvents,
	}[experiment](ctx, r)
	if err != nil {
		return nil, err
	}
	if l.Quick && (experiment == "selection" || experiment == "rare-events") {
		r.Notes = append(r.Notes, "This is a quick run, with few sets.")
	} else if l.Quick {
		r.Notes = append(r.Notes, "This is a quick run: it has fewer sets than the paper, "+
			"any residual shares 40 times in a batch, and a server takes 7 steps, not 28.")
	}
	return r, nil
}

// size returns the full number, or the quick one.
func (l *Lab) size(full, quick int) int {
	if l.Quick {
		return quick
	}
	return full
}

func (l *Lab) progress(stage string, done, total int) {
	if l.Progress != nil {
		l.Progress(train.Progress{Stage: stage, Done: done, Total: total})
	}
}

func (l *Lab) sampler(m *nets.Mixture, objective string, sr joint.SR) joint.Sampler {
	s := joint.Sampler{Model: m.Model(), Settings: joint.Defaults(), Seed: l.Seed, Threads: l.Threads}
	s.Objective, s.SR = objective, sr
	return s
}

// withResidual trains s's residual by the paper's protocol, on 10,000 samples.
func (l *Lab) withResidual(ctx context.Context, s joint.Sampler) (joint.Sampler, error) {
	key := fmt.Sprint(s.Model.Fingerprint, s.Settings)
	if l.residuals[key] == nil {
		options := train.Options{Times: l.size(0, 40), Seed: l.Seed, Threads: l.Threads, Progress: l.Progress}
		r, err := train.Residual(ctx, s, train.ResidualOptions{Options: options, Sets: 10000 / s.N, CheckSets: 100})
		if err != nil {
			return s, err
		}
		l.residuals[key] = r
	}
	err := l.residuals[key].Attach(&s)
	return s, err
}

// weightedSets returns the sets on which weights are judged.
func (l *Lab) weightedSets(ctx context.Context, s joint.Sampler, weights joint.Weighting) (*joint.Samples, error) {
	key := fmt.Sprint(s.Model.Fingerprint, s.Settings, weights)
	if l.weighted[key] == nil {
		s, err := l.withResidual(ctx, s)
		if err != nil {
			return nil, err
		}
		s.Weights = weights
		all, sets := new(joint.Samples), l.size(10000, 1000)
		if err := s.Stream(ctx, 0, sets, func(more *joint.Samples) error {
			all.Append(more)
			l.progress(string(weights)+" weights", all.Sets(), sets)
			return nil
		}); err != nil {
			return nil, err
		}
		l.weighted[key] = all
	}
	return l.weighted[key], nil
}
