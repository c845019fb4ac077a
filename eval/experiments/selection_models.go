package experiments

import (
	"context"
	"slices"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/nets"
)

// selectionModel is a model of the experiment on selection, with the pools to try on it.
type selectionModel struct {
	name        string
	model       flow.Model
	steps, sets int
	pools       []poolTrial
}

// poolTrial is a pool of the experiment on selection.
type poolTrial struct {
	size, previewSteps int
	spread             float64
	features           string
}

func (l *Lab) selectionModels() ([]selectionModel, error) {
	spec := nets.Ring8().Spec()
	for k := range spec.Weights {
		spec.Weights[k] = float64(k + 1)
	}
	uneven, err := nets.NewMixture(spec)
	if err != nil {
		return nil, err
	}
	wide, err := nets.NewMixture(nets.Modes64())
	if err != nil {
		return nil, err
	}
	fashion, err := checkpoints.Open("fashion")
	if err != nil {
		return nil, err
	}
	allClasses, err := fashion.Given(flow.Prompt{})
	if err != nil {
		return nil, err
	}
	small, large, sets := poolTrial{32, 10, 0, "identity"}, poolTrial{128, 20, 0, "identity"}, l.size(4000, 200)
	return []selectionModel{
		{"ring2", nets.Ring2().Model(), 100, sets, []poolTrial{small, large, {128, 20, 1, "identity"}}},
		{"ring8", nets.Ring8().Model(), 100, sets, []poolTrial{small, large}},
		{"uneven ring8", uneven.Model(), 100, sets, []poolTrial{small, large}},
		{"modes64", wide.Model(), 100, sets, []poolTrial{small, large}},
		{"fashion", allClasses, 28, l.size(1000, 30),
			[]poolTrial{{32, 4, 0, "identity"}, {128, 6, 0, "identity"}, {128, 6, 0, "classes"}}},
	}, nil
}

// oneHot returns the samples with each state replaced by the one-hot vector of its class, and the number of classes in each set.
// The class is the nearest mode of a mixture, and otherwise the classifier's choice.
func oneHot(ctx context.Context, m flow.Model, s *joint.Samples) (classes *joint.Samples, inSet []float64, err error) {
	labels, count := make([]int, s.Sets()*s.N), 0
	if mixture, ok := m.Field.(*nets.Mixture); ok {
		count = len(mixture.Spec().Means)
		for i := range labels {
			labels[i], _ = mixture.Nearest(s.Row(i))
		}
	} else {
		probabilities, err := m.Classify(ctx, s.X)
		if err != nil {
			return nil, nil, err
		}
		count = len(probabilities) / len(labels)
		for i := range labels {
			row := probabilities[i*count:][:count]
			labels[i] = slices.Index(row, slices.Max(row))
		}
	}
	classes = &joint.Samples{N: s.N, Dim: count, X: make([]float32, len(labels)*count), LogWeights: s.LogWeights}
	for i, label := range labels {
		classes.Row(i)[label] = 1
	}
	for set := range slices.Chunk(labels, s.N) {
		slices.Sort(set)
		inSet = append(inSet, float64(len(slices.Compact(set))))
	}
	return classes, inSet, nil
}
