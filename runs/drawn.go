package runs

import (
	"context"
	"math"
	"slices"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/samples"
)

// Drawn is a file of samples that a residual can be trained on.
type Drawn struct {
	*samples.File
	Record *Record
	// Origin names the model to open for it.
	Origin model.Origin
}

// ReadDrawn reads a file that a run wrote from noise of its own.
func ReadDrawn(path string) (*Drawn, error) {
	file, err := samples.Read(path)
	if err != nil {
		return nil, err
	}
	record, err := recordOf(path, file.Header)
	if err != nil {
		return nil, err
	}
	if record == nil || record.Noise != "" {
		return nil, fault.Input("%s must come from sriw sample with its own noise, with FILE.json beside a CSV file", path)
	}
	return &Drawn{File: file, Record: record, Origin: record.origin(path)}, nil
}

// States turns the samples back into the states of a run's model, in place. It refuses a run that would not have drawn them.
// A tied value, such as a count or a category, does not say where in its tie the push left the state, and a guess would
// bias the residual. The sets of a flow with ties are therefore drawn again, from the record's seed.
func (d *Drawn) States(ctx context.Context, r *Run) (*samples.Samples, error) {
	was, m := d.Record, r.Model
	if was.Tilt != nil {
		return nil, fault.Input("%s was drawn with a tilt, whose weights are exact and need no residual", d.Origin.File)
	}
	if difference := was.Reading.Difference(m.Reading); difference != "" && was.Reading != nil {
		return nil, fault.Input("%s was drawn with %s: match that", d.Origin.File, difference)
	}
	if m.Fingerprint != was.Fingerprint || m.Condition != was.Condition || m.Guidance != was.Guidance {
		return nil, fault.Input("%s was drawn from %s (fingerprint %s, condition %q), not from %s (%s, %q) with this guidance",
			d.Origin.File, was.Model, was.Fingerprint, was.Condition, m.Name, m.Fingerprint, m.Condition)
	}
	if all := was.Settings.Differences(r.Settings); all != nil {
		return nil, fault.Input("%s was drawn with %s %s, not %s: leave the flag out", d.Origin.File, all[0].Name, all[0].Ours, all[0].Theirs)
	}
	if d.Dim != m.Dim() {
		return nil, fault.Input("%s has %d coordinates, but %s has %d", d.Origin.File, d.Dim, m.Name, m.Dim())
	}
	saved := r.source.Saved()
	switch {
	case saved == nil:
	case d.Values == nil && saved.Transform == nil:
		saved.Rescale(d.X)
	case d.Values != nil && saved.Invertible() && !slices.ContainsFunc(d.Values, math.IsNaN):
		d.X = saved.States(d.Values)
	default:
		return d.redraw(ctx, r)
	}
	return &samples.Samples{N: d.N, Dim: d.Dim, X: d.X}, nil
}

func (d *Drawn) redraw(ctx context.Context, r *Run) (*samples.Samples, error) {
	r.Log.Info("Tied values do not give their states back, so the file's sets are drawn again from its seed.")
	s, states := r.Sampler, new(samples.Samples)
	s.Seed, s.Residual, s.Estimator, s.Weights = d.Record.Seed, nil, nil, ""
	return states, s.Stream(ctx, d.FirstSet, d.Sets, func(more *samples.Samples) error {
		states.Append(more)
		return nil
	})
}
