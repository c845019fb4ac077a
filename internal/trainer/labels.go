package trainer

import (
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/train/job"
)

// CheckLabels checks that there is a valid label for each example, or none at all.
func CheckLabels(l job.Labels, examples int) error {
	if l.Classes == nil && l.Label == nil {
		return nil
	}
	if len(l.Label) != examples {
		return fault.Input("there are %d labels for %d examples", len(l.Label), examples)
	}
	for _, k := range l.Label {
		if k < 0 || k >= len(l.Classes) {
			return fault.Input("the label %d is not one of the %d classes", k, len(l.Classes))
		}
	}
	return limit.Range("the number of classes", len(l.Classes), 1, limit.Classes)
}

// Reordered returns the labels of the examples in some order, or nil if there are none.
func Reordered(l job.Labels, order []int) (labels []int) {
	for i := 0; l.Label != nil && i < len(order); i++ {
		labels = append(labels, l.Label[order[i]])
	}
	return labels
}
