package runs

import (
	"context"

	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/pictures/picture"
	"github.com/sriw-flow/sriw/samples"
)

// view makes pictures of a run's samples.
type view interface {
	// add sees the next sets, as the model's states.
	add(ctx context.Context, batch *samples.Samples) error
	// finish is called once the samples are safe.
	finish() error
}

// views returns what Plot and Images ask for, having checked that it can be written.
func (r *Run) views() (all []view, err error) {
	if r.Plot != "" {
		if _, err := picture.Format(r.Plot); err != nil {
			return nil, err
		}
		if err := safefile.Check(r.Plot); err != nil {
			return nil, err
		}
	}
	if r.Images != "" {
		if r.Model.Decode == nil {
			return nil, fault.Input("--images needs a model of images, which %s is not", r.Model.Name)
		}
		if err := safefile.MakeFolder(r.Images); err != nil {
			return nil, err
		}
	}
	switch {
	case r.Model.Decode != nil:
		all = append(all, &gallery{run: r})
	case r.Plot != "":
		all = append(all, newScatter(r))
	}
	return all, nil
}
