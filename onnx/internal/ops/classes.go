package ops

import (
	"fmt"
	"math"

	"github.com/sriw-flow/sriw/internal/formats/onnxfile"
)

// The standard lets a fraction be cut off, a negative index count from the end, and a one-hot vector be all zeros.
// For a class that a user gave, each would be another class, or none, in silence.

func cast(x *tensor, to onnxfile.Type) *tensor {
	if x.Given != "" && !to.IsFloat() && to != onnxfile.Bool {
		for _, value := range x.Floats {
			if float64(value) != math.Trunc(float64(value)) {
				failf("%w", badCondition{fmt.Errorf("it takes whole numbers for %q, and --given has %v", x.Given, value)})
			}
		}
	}
	return x.Cast(to)
}

// checkClasses holds the indices to a number of classes, if a user gave them.
func checkClasses(indices *tensor, classes int) {
	if indices.Given == "" || !indices.Constant() {
		return
	}
	for i := range indices.Size() {
		if index := indices.At(i); index < 0 || index >= float64(classes) || index != math.Trunc(index) {
			err := fmt.Errorf("it takes a class from 0 to %d for %q, and --given has %v", classes-1, indices.Given, index)
			failf("%w", badCondition{err})
		}
	}
}

// checkOneHot is checkClasses for indices that are compared with each of 0, 1, 2, ….
func checkOneHot(indices, classes *tensor) {
	if indices.Given == "" || indices.Rank() > 0 && indices.Dim(-1) != 1 || len(classes.Ints) < 2 {
		return
	}
	for i, class := range classes.Ints {
		if class != int64(i) {
			return
		}
	}
	checkClasses(indices, len(classes.Ints))
}
