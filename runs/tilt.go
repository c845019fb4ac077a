package runs

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/host"
	"github.com/sriw-flow/sriw/train"
)

// Margin says how near each row of a batch, in the data's own units, is to an event: it is positive just inside it. For
// an event in several pieces it may return one margin for each piece, row by row. A row is then inside if any is positive.
type Margin func(ctx context.Context, values []float64) ([]float64, error)

// UseTilt draws the noise from a tilt, which must have been trained for the run's model, and gives the samples
// exact weights. The run must have no push, as with the tilt's own Settings. The margin is for a tilt that was
// trained on one, and may be nil: it serves only the pictures and the measurement of another solver's error.
func (r *Run) UseTilt(tilt *checkpoints.Tilt, margin Margin) error {
	tilted := *r
	if err := tilt.Attach(&tilted.Sampler); err != nil {
		return err
	}
	event, err := tilted.setMargin(tilt.Event, margin)
	if err != nil {
		return err
	}
	if event != nil {
		if err := event.SetScales(tilt.Scales); err != nil {
			return err
		}
	}
	tilted.tilt = tilt
	*r = tilted
	return nil
}

// setMargin gives the run the margin of an expression, whose event it returns, or else a program's own, or else none.
func (r *Run) setMargin(expression string, own Margin) (*Event, error) {
	r.margin = nil
	switch m := r.source; {
	case expression != "" && own != nil:
		return nil, fault.Input("the event is %s, so it takes no margin besides", expression)
	case host.Named(expression):
		if f, err := hostedFunction(m, expression); err == nil { // Sampling can do without it.
			r.margin = train.Margin(f)
		}
	case expression != "":
		event, err := CompileEvent(m, expression)
		if err != nil {
			return nil, err
		}
		r.margin = event.Margins
		return event, nil
	case own != nil:
		r.margin = func(ctx context.Context, x []float32) ([]float64, error) { return own(ctx, m.Values(x)) }
	}
	return nil, nil
}

// margins returns the greatest margin of each state, which is −∞ where none has a value.
func (r *Run) margins(ctx context.Context, x []float32) ([]float64, error) {
	all, err := r.margin(ctx, x)
	if err != nil {
		return nil, err
	}
	rows := len(x) / r.Model.Field.Dim()
	if len(all) == 0 || len(all)%rows != 0 {
		return nil, fault.Input("the margin gave %d values for %d samples, but must give each sample as many as any other", len(all), rows)
	}
	greatest, pieces := slices.Repeat([]float64{math.Inf(-1)}, rows), len(all)/rows
	for i, margin := range all {
		if margin > greatest[i/pieces] {
			greatest[i/pieces] = margin
		}
	}
	return greatest, nil
}

// reviewTilt finds the error of the run's solver on the event, and logs what the tilt gives cause to doubt.
func (r *Run) reviewTilt(ctx context.Context) (err error) {
	r.solverError = nil
	if r.Tilt == nil {
		r.tilt, r.margin = nil, nil
		return nil
	}
	if r.tilt == nil || r.tilt.Noise != r.Tilt { // The sampler was given its tilt directly.
		r.tilt, r.margin = &checkpoints.Tilt{Noise: r.Tilt}, nil
		return nil
	}
	for _, warning := range r.tilt.Search.Warnings {
		r.Log.Warn(warning)
	}
	if r.Sets == 1 {
		r.Log.Info(fmt.Sprintf("One set gives no interval: for an estimate, draw about --sets %d.", r.suggestedSets()))
	}
	switch {
	case r.tilt.SolverError != nil && sameSolver(r.Settings, r.tilt.Settings):
		r.solverError = r.tilt.SolverError
	case r.margin == nil:
		r.Log.Warn("this solver's error on the event is not known, and cannot be measured without the tilt's margin")
	default:
		r.Log.Info("The weights are exact with any solver, but the tilt does not know this one's error, so that is measured first.")
		if r.solverError, err = r.measureSolver(ctx); r.solverError != nil {
			r.Log.Info(fmt.Sprintf("The solver's error, measured for the cost of %d samples: %s.", r.solverError.Cost, r.solverError))
		}
	}
	return err
}

// suggestedSets returns the number of sets that holds about 3,000 samples, or more if an interval needs them.
func (r *Run) suggestedSets() int { return max(30, 3000/r.N) }

func (r *Run) tiltRecord() *Tilted {
	t := r.tilt
	return &Tilted{
		Fingerprint: t.NoiseFingerprint(), Event: t.Event, MaxWeight: 10, Searched: t.Search.Samples,
		SolverError: r.solverError, Warnings: t.Search.Warnings,
	}
}
