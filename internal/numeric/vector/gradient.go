package vector

import "fmt"

// GradientAt returns what gradient gives at some samples, and checks that it has a value for each of theirs.
func GradientAt(gradient func(x []float32) ([]float32, error), x []float32) ([]float32, error) {
	dx, err := gradient(x)
	if err != nil {
		return nil, err
	}
	if len(dx) != len(x) {
		return nil, fmt.Errorf("the gradient with respect to the samples has %d values, but they have %d", len(dx), len(x))
	}
	return dx, nil
}
