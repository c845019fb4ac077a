// Package views draws the pictures of a run: a plot of points, a contact sheet, and a folder of images.
package views

import (
	"context"
	"fmt"
	"log/slog"
	"math"

	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/pictures/picture"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/rare"
	"github.com/sriw-flow/sriw/samples"
)

// Run is what the pictures need to know of a run.
type Run struct {
	// Sampler is told which sets to trace.
	*joint.Sampler
	Source *model.Model
	Sets   int
	Guides []string
	// Event is the expression of a tilt's event, and Target its margin if that is at hand.
	Event  string
	Target *rare.Target

	Plot, Images string
	PixelRange   []float64
	Log          *slog.Logger
}

// View makes pictures of a run's samples.
type View interface {
	// Add sees the next sets, as the model's states.
	Add(ctx context.Context, batch *samples.Samples) error
	// Finish is called once the samples are safe.
	Finish(ctx context.Context) error
}

// Open returns what Plot and Images ask for, or nil, having checked that it can be decoded and written.
func (r *Run) Open(ctx context.Context) (View, error) {
	if r.Plot != "" {
		if _, err := picture.Format(r.Plot); err != nil {
			return nil, err
		}
		if err := safefile.Check(r.Plot); err != nil {
			return nil, err
		}
	}
	pixels, err := r.pixels()
	if err != nil || r.Plot == "" && r.Images == "" {
		return nil, err
	}
	if r.Model.Decode == nil && pixels == nil {
		if r.Images != "" {
			return nil, fault.Input("--images needs a model of images, which %s is not: it has no decoder, "+
				"and its states are not pixels of shape [1|3, H, W]", r.Model.Name)
		}
		if len(r.Model.Shape) > 1 {
			r.Log.Info(fmt.Sprintf("States of shape %v are no pictures, so the plot shows points.", r.Model.Shape))
		}
		return newScatter(r), nil
	}
	g := &gallery{run: r, pixels: pixels}
	if r.Target != nil {
		g.examples = &examples{logTotal: math.Inf(-1)}
	} else if r.Tilt != nil {
		r.Log.Info("The tilt's margin is not at hand, so the pictures show all samples, whether in the event or not.")
	}
	if pixels == nil {
		if _, err := g.decode(ctx, make([]float32, r.Model.Dim())); err != nil {
			return nil, fmt.Errorf("%w; leave out --plot and --images to sample without pictures", err)
		}
	}
	if r.Images != "" {
		if err := safefile.MakeFolder(r.Images); err != nil {
			return nil, err
		}
	}
	return g, nil
}
