package runs

import (
	"context"
	"fmt"

	"github.com/sriw-flow/sriw/exact"
	"github.com/sriw-flow/sriw/internal/drawing"
	"github.com/sriw-flow/sriw/internal/variety"
	"github.com/sriw-flow/sriw/internal/views"
	"github.com/sriw-flow/sriw/samples"
)

// Sink takes whole sets, in order and in the data's own units. A *samples.Writer is one.
type Sink interface {
	WriteValues(x, logWeights []float64) error
	Commit() error
	Abort()
}

// Save draws the samples into a file (.csv, .npz or .safetensors), in memory that does not grow with their number.
func (r *Run) Save(ctx context.Context, path string) (samples.Header, error) {
	return r.Send(ctx, func(h samples.Header) (Sink, error) { return r.File(path, h) })
}

// Send draws the samples into the sink that open returns, and then draws any plot.
// Whatever can be checked is checked before the first sample is drawn, and a picture
// that fails later is reported only once the sink has all the samples.
func (r *Run) Send(ctx context.Context, open func(samples.Header) (Sink, error)) (samples.Header, error) {
	run := *r // What follows resolves names, and must leave the caller's run as it is.
	header, err := run.prepare(ctx)
	if err != nil {
		return header, err
	}
	view, err := run.pictures().Open(ctx)
	if err != nil {
		return header, err
	}
	out, err := open(header)
	if err != nil {
		return header, err
	}
	defer out.Abort()
	run.reviewModel(ctx)
	var check *variety.Check
	if run.source.Checks() {
		check = variety.New(run.Sampler, header.FirstSet, header.Sets)
	}
	unseen, err := run.stream(ctx, header, out, view, check)
	if kept, ok := out.(*keeper); ok && err != nil {
		return header, kept.salvage(err, run.source)
	} else if err != nil {
		return header, err
	}
	if err := out.Commit(); err != nil {
		return header, err
	}
	run.reviewVariety(ctx, check)
	if view != nil && unseen == nil {
		unseen = view.Finish(ctx)
	}
	if unseen != nil {
		return header, fmt.Errorf("all the samples were written, but not their pictures: %w", unseen)
	}
	return header, nil
}

// stream passes the sets of a header to a sink, and to any view and check.
// The first failure of a picture, unseen, ends only the pictures.
func (r *Run) stream(ctx context.Context, h samples.Header, out Sink, view views.View, check *variety.Check) (unseen, err error) {
	sampler, err := r.sampler()
	if err != nil {
		return nil, err
	}
	if r.Model.Generator != nil && r.Pool == 0 && r.Tilt == nil {
		r.Log.Info(fmt.Sprintf("These are the generator's plain samples, from %s noise: pushing them apart needs a velocity. "+
			"For more variety, use --pool %d, which picks each set from that many candidates.", r.Coupling, 3*r.N+2))
	}
	var foresight exact.Foresight
	done := 0
	err = sampler.Stream(ctx, h.FirstSet, h.Sets, func(batch *samples.Samples) error {
		if view != nil && unseen == nil {
			unseen = view.Add(ctx, batch)
		}
		if done += batch.Sets(); r.Progress != nil {
			r.Progress(done, h.Sets)
		}
		foresight.Add(batch)
		if check != nil {
			check.Add(batch)
		}
		return out.WriteValues(r.values(batch), batch.LogWeights)
	})
	if err == nil {
		r.reviewPreviews(&foresight)
	}
	return unseen, err
}

// values returns some sets in the data's own units, which may depend on their condition.
func (r *Run) values(batch *samples.Samples) (all []float64) {
	if r.Each == 0 {
		return r.source.Values(batch.X)
	}
	for i := range batch.Sets() {
		all = append(all, r.source.Under((batch.First+i)/r.Each).Values(batch.Slice(i, i+1).X)...)
	}
	return all
}

// sampler returns the one of the two families that the run asks for.
func (r *Run) sampler() (drawing.Sampler, error) {
	if e, err := r.Exact(); e != nil || err != nil {
		if e != nil && r.screen != nil {
			e.Method = *r.screen
		}
		return e, err
	}
	return r.Sampler, nil
}

// pictures describes the run to package views.
func (r *Run) pictures() *views.Run {
	v := &views.Run{
		Sampler: &r.Sampler, Source: r.source, Sets: r.Sets, Guides: r.Guides, Target: r.target, Log: r.Log,
		Plot: r.Plot, Images: r.Images, PixelRange: r.PixelRange,
	}
	if r.tilt != nil {
		v.Event = r.tilt.Event
	}
	return v
}
