package rare

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/internal/functions"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/host"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/model"
)

// ValueMargin says how near each row of a batch, in the data's own units, is to an event: it is positive just inside it. For
// an event in several pieces it may return one margin for each piece, row by row. A row is then inside if any is positive.
type ValueMargin func(ctx context.Context, values []float64) ([]float64, error)

// ValueGradient returns the gradient of one piece of a ValueMargin with respect to the values, in their layout.
// The pieces count from 0. It may be off by a positive factor in each row. A wrong one slows the search, and biases nothing.
type ValueGradient func(ctx context.Context, values []float64, piece int) ([]float64, error)

// Target is a rare event of a model. A nil Target stands for an event whose margin is not at hand.
type Target struct {
	alone      sync.Mutex // A margin takes one goroutine at a time.
	dim        int
	expression string // "" for a program's own margin
	margin     Margin
	gradient   MarginGradient // nil if the margin has none
	event      *Event         // nil unless the margin is an expression's
}

// NewTarget returns the event of an expression, or else of a program's own margin.
// It returns nil if there is neither, or if the expression names a function that Python has not lent.
func NewTarget(m *model.Model, expression string, own ValueMargin) (*Target, error) {
	t := &Target{dim: m.Dim(), expression: expression}
	switch {
	case expression != "" && own != nil:
		return nil, fault.Input("the event is %s, so it takes no margin besides", expression)
	case own != nil:
		t.margin = func(ctx context.Context, x []float32) ([]float64, error) { return own(ctx, m.Values(x)) }
	case expression == "":
		return nil, nil
	case host.Named(expression):
		f, err := functions.Of(m, expression)
		if err != nil {
			return nil, nil //nolint:nilerr // Sampling can do without it.
		}
		gradient, err := functions.HostedGradient(m, expression)
		if err != nil {
			return nil, err
		}
		t.margin = Margin(f)
		t.SetGradient(m, gradient)
	default:
		event, err := CompileEvent(m, expression)
		if err != nil {
			return nil, err
		}
		t.margin, t.gradient, t.event = event.Margins, event.Gradient, event
	}
	return t, nil
}

// SetGradient gives the target of a model the gradient of its margin. nil leaves it as it is.
func (t *Target) SetGradient(m *model.Model, gradient ValueGradient) {
	if gradient == nil {
		return
	}
	t.gradient = func(ctx context.Context, x []float32, branch int) ([]float32, error) {
		ofValues, err := gradient(ctx, m.Values(x), branch)
		if err != nil {
			return nil, err
		}
		if len(ofValues) != len(x) {
			return nil, fault.Input("the margin's gradient gave %d numbers for %d values, but must give one for each", len(ofValues), len(x))
		}
		return functions.AppendFinite(nil, m.ValuesPullback(x, slices.Clone(ofValues)), t.dim), nil
	}
}

// TargetOf returns the event that a tilt was trained for. own is for a tilt that was trained on a program's margin, and may be nil.
func TargetOf(m *model.Model, tilt *checkpoints.Tilt, own ValueMargin) (*Target, error) {
	t, err := NewTarget(m, tilt.Event, own)
	if t == nil || t.event == nil {
		return t, err
	}
	return t, t.event.SetScales(tilt.Scales)
}

// Inside reports whether each state of x lies in the event.
func (t *Target) Inside(ctx context.Context, x []float32) ([]bool, error) {
	margins, err := t.Margins(ctx, x)
	inside := make([]bool, len(margins))
	for i, m := range margins {
		inside[i] = m > 0
	}
	return inside, err
}

// Margins returns the greatest margin of each state, which is −∞ where none has a value.
func (t *Target) Margins(ctx context.Context, x []float32) ([]float64, error) {
	t.alone.Lock()
	defer t.alone.Unlock()
	all, err := t.margin(ctx, x)
	if err != nil {
		return nil, err
	}
	rows := len(x) / t.dim
	if len(all) == 0 || len(all)%rows != 0 {
		return nil, fault.Input("the margin gave %d values for %d samples, but must give each sample as many as any other", len(all), rows)
	}
	highest, _ := greatest(all, rows)
	return highest, nil
}

// Review logs what a tilt gives cause to doubt, and returns the record of drawing from it
// with a sampler. It measures the error of that sampler's solver if the tilt does not know it.
func (t *Target) Review(ctx context.Context, s joint.Sampler, tilt *checkpoints.Tilt, log *slog.Logger) (r *Record, err error) {
	r = RecordOf(tilt)
	for _, warning := range tilt.Search.Warnings {
		log.Warn(warning)
	}
	switch {
	case s.Model.Field == nil: // A generator is the user's own sampler, so it has no error.
	case tilt.SolverError != nil && sameSolver(s.Settings, tilt.Settings):
		r.SolverError = tilt.SolverError
	case t == nil:
		log.Warn("this solver's error on the event is not known, and cannot be measured without the tilt's margin")
	default:
		log.Info("The weights are exact with any solver, but the tilt does not know this one's error, so that is measured first.")
		if r.SolverError, err = t.measureSolver(ctx, s, tilt, log); r.SolverError != nil {
			log.Info(fmt.Sprintf("The solver's error, measured for the cost of %d samples: %s.", r.SolverError.Cost, r.SolverError))
		}
	}
	return r, err
}
