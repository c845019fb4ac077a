package runs

import (
	"context"
	"image"

	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/samples"
)

// Origin returns what a file of samples says of the model that drew it, or nil if it has no record.
func Origin(path string, h samples.Header) (*model.Origin, error) {
	record, err := recordOf(path, h)
	if err != nil || record == nil {
		return nil, err
	}
	return new(record.origin(path)), nil
}

// Decode passes show the image of each sample in a file of the run's model, in order, as Images would hold it.
func (r *Run) Decode(ctx context.Context, file *samples.File, show func(image.Image) error) error {
	return r.pictures().Decode(ctx, file, show)
}
