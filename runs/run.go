// Package runs takes a model to a file of weighted samples, with a record of
// how they were drawn, and takes such a file on to an estimate. It does what
// the commands sample, merge and estimate do.
//
//	run := runs.New(m)
//	run.Settings, run.Sets = run.WithPool(32), 20
//	_, err := run.Save(ctx, "samples.npz")
//	estimates, err := runs.Estimate(ctx, "samples.npz", runs.Question{F: []string{"x0 > 1"}})
package runs

import (
	"context"
	"encoding/json"
	"log/slog"
	"math"
	"slices"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/exact"
	"github.com/sriw-flow/sriw/internal/functions"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/host"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/rare"
	"github.com/sriw-flow/sriw/samples"
)

// Run is a sampler, with how much it is to draw and what is to be shown of that. New makes one.
type Run struct {
	joint.Sampler
	Options
	// Log takes notes and warnings. New sets it to slog's default.
	Log *slog.Logger
	// Progress, if set, is told how many sets are done.
	Progress func(done, total int)

	source   *model.Model
	residual *checkpoints.Residual

	tilt       *checkpoints.Tilt
	target     *rare.Target // the tilt's event, or nil if its margin is not at hand
	tiltRecord *rare.Record
	screen     *exact.Screen
}

// Options are the flags of the command sample that are no settings of the sampler.
type Options struct {
	Sets   int      `flag:"sets" help:"number of sets of n samples, for each condition"`
	Shard  string   `flag:"shard" help:"draw only part <I/N> of the sets, with I from 0; sriw merge joins the parts"`
	Paired bool     `flag:"paired" help:"give every condition of --each the same noise, so that estimate can compare them closely"`
	Guides []string `flag:"guide" help:"select on an <EXPRESSION> of the previews, in place of their features" group:"pool" traits:"repeated"`
	Screen int      `flag:"screen" help:"with a tilt, preview <M> candidates for a set and finish those near the event; 1 for none" default:"6·n, if the search used previews" traits:"positive"`
	Plot   string   `flag:"plot" help:"draw the samples in <FILE> (.png or .svg); images make a contact sheet" traits:"file"`
	Images string   `flag:"images" help:"write each sample to the folder <DIR> as SET-SAMPLE.png" traits:"file"`
	// PixelRange is for a model from elsewhere whose states are pixels.
	PixelRange []float64 `flag:"pixel-range" help:"black and white, as <LOW,HIGH>" default:"from the samples" group:"outside"`
}

// New returns a run of one set, with the model's default settings.
func New(m *model.Model) *Run {
	r := &Run{Sampler: joint.Sampler{Model: m.Model, Settings: m.Defaults()}, Options: Options{Sets: 1}, Log: slog.Default(), source: m}
	if host.Named(m.Name) { // Python serves one call at a time, so more threads would only make the batches smaller.
		r.Threads = 1
	}
	return r
}

// UseResidual gives the samples the learned weights of a residual, which must have been trained
// for the run's model and present settings. Without it, a run takes the embedded residual if that fits.
func (r *Run) UseResidual(residual *checkpoints.Residual) error {
	if err := residual.Attach(&r.Sampler); err != nil {
		return err
	}
	r.residual = residual
	return nil
}

// UseNoise starts from the states in a file of samples, which also gives the number of
// sets and their size. With a pool, each of the file's sets is the pool of one set.
func (r *Run) UseNoise(path string) error {
	noise, err := samples.Read(path)
	if err != nil {
		return err
	}
	noise.Arrange(r.source.Columns)
	if i := slices.IndexFunc(noise.X, func(v float32) bool { return math.IsNaN(float64(v)) }); i >= 0 {
		return fault.Input("%s has a missing value in column %.40q, but noise needs every number: fill it in", path, noise.Names()[i%noise.Dim])
	}
	if dim := r.Model.NoiseDim(); noise.Dim != dim {
		return fault.Input("%s has %d coordinates, but %s has %d", path, noise.Dim, r.Model.Name, dim)
	}
	if r.Pool == 0 {
		r.N = noise.N
	} else if r.Pool != noise.N {
		return fault.Input("each set of %s serves as a pool, so --pool must be its %d samples, not %d", path, noise.N, r.Pool)
	}
	conditions := max(1, len(r.Model.Conditions))
	if noise.Sets%conditions != 0 {
		return fault.Input("%s has %d sets, which %d conditions cannot share equally", path, noise.Sets, conditions)
	}
	r.Noise, r.Sets = noise.X, noise.Sets/conditions
	return nil
}

// prepare checks the run, gives it its guide and any embedded residual, and describes its output.
func (r *Run) prepare(ctx context.Context) (h samples.Header, err error) {
	if err := limit.Range("--sets", r.Sets, 1, limit.Sets); err != nil {
		return h, err
	}
	if count := len(r.Model.Conditions); count > 0 {
		r.Each, r.Sets = r.Sets, r.Sets*count
	}
	if r.SharedNoise = r.SharedNoise || r.Paired; r.SharedNoise && r.Each == 0 {
		return h, fault.Input("--paired gives several conditions the same noise: name them with --each")
	} else if r.SharedNoise && r.Noise != nil {
		return h, fault.Input("--paired draws its own noise: leave out either it or --noise")
	}
	shard, err := ParseShard(r.Shard, r.Sets)
	if err != nil {
		return h, err
	}
	if r.Guides != nil {
		guides, err := functions.Guides(r.source, r.Guides)
		if err != nil {
			return h, err
		}
		r.Guide = exact.GuideOf(r.Model.Dim(), guides...)
	}
	if r.Residual == nil && r.Weights != joint.Unweighted {
		if embedded := checkpoints.Pretrained(r.Sampler); embedded != nil {
			if err := r.UseResidual(embedded); err != nil {
				return h, err
			}
		}
	}
	if err := r.reviewSettings(); err != nil {
		return h, err
	}
	if err := r.reviewTilt(ctx); err != nil {
		return h, err
	}
	if err := r.chooseScreen(); err != nil {
		return h, err
	}
	record := r.record(shard)
	h = samples.Header{N: r.N, Dim: r.Model.Dim(), Columns: r.source.Columns, Kinds: r.source.Kinds(), Shape: r.Model.Shape}
	h.FirstSet, h.Sets = shard.span(r.Sets)
	h.Weighted = record.Weights != joint.Unweighted
	h.Meta, err = json.Marshal(record)
	return h, err
}
