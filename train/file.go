package train

import (
	"context"
	"fmt"
	"log/slog"
	"path/filepath"
	"strings"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/internal/formats/dataset"
	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/trainer"
	"github.com/sriw-flow/sriw/tables"
	"github.com/sriw-flow/sriw/train/job"
)

// Source names a file of data, and says how to read it. Each setting is a flag of the command train-flow.
type Source = job.Source

// Reading says what was taken from a file: some rows of a table, or some images.
type Reading = job.Reading

// FromFile fits a flow to the table or the images in a file.
func FromFile(ctx context.Context, s Source, o Options) (*checkpoints.Flow, Reading, error) {
	if s.Log == nil {
		s.Log = slog.Default()
	}
	size := s.Size
	if len(size) == 1 {
		size = []int{size[0], size[0]}
	} else if len(size) > 2 {
		return nil, Reading{}, fault.Input("--size takes a height and a width, such as 32x32")
	}
	set, other, err := dataset.Read(ctx, s.Data, size)
	if err != nil {
		return nil, Reading{}, err
	}
	if set != nil {
		return trainImages(ctx, s, set, o)
	}
	frame, r, err := tables.Decode(s, other)
	if err != nil {
		return nil, r, err
	}
	f, err := tables.Train(ctx, frame, tables.FlowOptions{Options: o, Path: s.Path})
	return f, r, err
}

func trainImages(ctx context.Context, s Source, set *dataset.Set, o Options) (f *checkpoints.Flow, r Reading, err error) {
	if err := trainer.RefuseGroup(s, "tables", "images"); err != nil {
		return nil, r, err
	}
	if path := labelsPath(s); path != "" {
		if set.Labels, err = dataset.ReadLabels(path); err != nil {
			return nil, r, err
		}
	}
	r.Images = len(set.Pixels) / (set.Shape[0] * set.Shape[1] * set.Shape[2])
	s.Log.Info(fmt.Sprintf("Read %d images of shape %v.", r.Images, set.Shape))
	labels, err := trainer.NumberLabels(s, set.Labels)
	if err != nil {
		return nil, r, err
	}
	f, err = ImageFlow(ctx, Images{Shape: set.Shape, Pixels: set.Pixels, Labels: labels}, o)
	return f, r, err
}

// labelsPath returns the file of labels that was named, or else the one that MNIST's naming puts beside the images.
func labelsPath(s Source) string {
	dir, name := filepath.Split(s.Data)
	if s.Labels != "" || !strings.Contains(name, "idx3") {
		return s.Labels
	}
	beside := dir + strings.NewReplacer("images", "labels", "idx3", "idx1").Replace(name)
	if !safefile.Exists(beside) {
		return ""
	}
	return beside
}
