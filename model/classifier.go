package model

import (
	"strconv"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/nets"
)

// Classifier reads a model's states as classes. Unlike probabilities in float32, its logits never saturate.
type Classifier struct {
	Classes []string
	// Logits returns one for each class, for each row of x.
	Logits func(x []float32) ([]float64, error)
	// Pullback takes the gradient of some function with respect to the logits of x, and returns that with respect to x.
	Pullback func(x []float32, gradient []float64) ([]float64, error)
}

// Classifier returns that of a flow of labelled images, or of a mixture, whose classes are its components 0, 1, ….
func (m *Model) Classifier() (*Classifier, error) {
	if mixture, ok := m.Field.(*nets.Mixture); ok {
		c := &Classifier{Logits: func(x []float32) ([]float64, error) { return mixture.Logits(x), nil }}
		c.Pullback = mixturePullback(mixture.Spec())
		for k := range mixture.Spec().Weights {
			c.Classes = append(c.Classes, strconv.Itoa(k))
		}
		return c, nil
	}
	if m.saved == nil || m.saved.Images == nil || m.saved.Images.Classifier == nil {
		return nil, fault.Input("%s has no classifier: only a mixture has one, "+
			"or a flow that sriw trained on labelled images", m.Name)
	}
	return &Classifier{Classes: m.Classes, Logits: func(x []float32) ([]float64, error) {
		logits, err := m.saved.Images.Logits(m.prompted, x)
		return widen(logits), err
	}, Pullback: func(x []float32, gradient []float64) ([]float64, error) {
		narrow := make([]float32, len(gradient))
		for i, slope := range gradient {
			narrow[i] = float32(slope)
		}
		pulled, err := m.saved.Images.LogitsPullback(m.prompted, x, narrow)
		return widen(pulled), err
	}}, nil
}

func widen(x []float32) []float64 {
	values := make([]float64, len(x))
	for i, v := range x {
		values[i] = float64(v)
	}
	return values
}
