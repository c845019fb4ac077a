package functions

import (
	"context"
	"math"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/expression"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/model"
)

// OnlyInEvent is the note on an f that is missing outside the event.
const OnlyInEvent = "It is missing at some samples, so it has a mean only within the event."

// NoMean is the error for an f that is missing where its mean is wanted. present is its Scope.Present, and event may be "".
func NoMean(present, event string, array bool) error {
	switch {
	case array:
		return fault.Input("an entry is missing at some samples: give each entry its own --f, with --event %s", text.Quoted(present))
	case strings.Contains(event, present):
		return fault.Input("it has no value at some samples of the event, though no number is missing there: narrow the event")
	case event != "":
		present = "(" + event + ") and " + present
	}
	return fault.Input("it is missing at some samples: give --event %s for its mean where it applies, and the share where it does",
		text.Quoted(present))
}

// NoQuantiles is the error for the quantiles of such an f.
func NoQuantiles(name string) error {
	return fault.Input("it is missing at some samples, so it has no quantiles: leave out --quantile, "+
		"and ask for a share within the event, as with --f %s", text.Quoted(name+" <= 100"))
}

// Whole is Compile for functions that need a value at every sample.
func Whole(m *model.Model, texts []string) ([]expression.Batch, error) {
	return mended(m, texts, func(name string, _ []float64, _ int) error {
		return fault.Input("%s is missing at some samples: say what it counts as there, as in %s",
			name, text.Quoted(Scope(m).Present(name)+" ? "+name+" : 0"))
	})
}

// Guides is Compile for the guides of a pool. A missing number stands apart, below the others of its pool.
func Guides(m *model.Model, texts []string) ([]expression.Batch, error) {
	return mended(m, texts, func(_ string, values []float64, width int) error {
		for j := range width {
			low, high := math.Inf(1), math.Inf(-1)
			for i := j; i < len(values); i += width {
				if v := values[i]; math.Abs(v) <= math.MaxFloat64 {
					low, high = min(low, v), max(high, v)
				}
			}
			apart := -1.0
			if low < high {
				apart = low - (high-low)/2
			} else if low == high {
				apart = low - 1
			}
			for i := j; i < len(values); i += width {
				if math.IsNaN(values[i]) {
					values[i] = apart
				}
			}
		}
		return nil
	})
}

// mended is Compile, but mend sees the values of a function whenever a missing number has left a NaN in them.
func mended(m *model.Model, texts []string, mend func(name string, values []float64, width int) error) ([]expression.Batch, error) {
	all, err := Compile(m, texts)
	for k, f := range all {
		if Scope(m).Present(texts[k]) == "" {
			continue
		}
		all[k] = func(ctx context.Context, x []float32) ([]float64, error) {
			values, err := f(ctx, x)
			if err == nil && slices.ContainsFunc(values, math.IsNaN) {
				err = mend(texts[k], values, len(values)*m.Dim()/len(x))
			}
			return values, err
		}
	}
	return all, err
}
