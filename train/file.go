package train

import (
	"context"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/dataset"
	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/settings"
)

// Source names a file of data, and says how to read it. Each setting is a flag of the command train-flow.
type Source struct {
	Data    string    `flag:"data" help:"a table (CSV, .xlsx or .npy), or images (IDX, .npy, or a folder with one for each class), in <FILE> (required)" traits:"file"`
	Classes string    `flag:"classes" help:"new names of the classes, in their sorted order, as <A,B>"`
	Columns string    `flag:"columns" help:"columns to fit, as <A,B>" default:"all that hold numbers" group:"tables"`
	Label   string    `flag:"label" help:"make the flow conditional on <COLUMN>" group:"tables"`
	Path    flow.Path `flag:"path" help:"probability path: rectified, cosine or vp" default:"rectified" group:"tables"`
	Labels  string    `flag:"labels" help:"each image's class, in an IDX, .npy or CSV <FILE>" group:"images" traits:"file"`
	Size    []int     `flag:"size" help:"resize the images to <HxW>" group:"images" traits:"positive"`

	AllColumns bool     `flag:"all-columns" help:"also fit the columns of categories and truth values" group:"tables"`
	Given      string   `flag:"given" help:"columns whose values are given when sampling, and not fitted, as <A,B>" group:"tables"`
	Missing    []string `flag:"missing" help:"a <VALUE> or COLUMN=VALUE that marks a missing cell" group:"tables" traits:"repeated"`
	KeepCase   bool     `flag:"keep-case" help:"keep apart categories that differ only in case" group:"tables"`
	Sheet      string   `flag:"sheet" help:"the workbook's sheet, by <NAME>" default:"the first with data" group:"tables"`

	// Log takes notes on what was read and left out, and warnings. The default is slog's.
	Log *slog.Logger
}

// Reading says what was taken from a file: some rows of a table, or some images. A row is dropped if it has
// nothing to fit, or no label.
type Reading struct {
	Rows, DroppedRows int
	SkippedColumns    []string
	Images            int
}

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
		return s.trainImages(ctx, set, o)
	}
	return s.trainTable(ctx, other, o)
}

// refuseGroup refuses the settings of a group that means nothing for this kind of data.
func (s Source) refuseGroup(group, kind string) error {
	for _, setting := range settings.Of(&s) {
		if setting.Group == group && !setting.Value.IsZero() {
			return fault.Input("--%s does not apply to %s, which is %s", setting.Name, s.Data, kind)
		}
	}
	return nil
}

// labels numbers the classes of some labels, and gives them any new names.
func (s Source) labels(names []string) (l Labels, err error) {
	l.Classes, l.Label = dataset.Classes(names)
	if slices.Contains(l.Classes, "") {
		return l, fault.Input("example %d has no label: give it one, or leave it out", slices.Index(names, "")+1)
	}
	if s.Classes != "" {
		given := strings.Split(s.Classes, ",")
		different := slices.Compact(slices.Sorted(slices.Values(given)))
		if len(given) != len(l.Classes) || len(different) != len(given) || slices.Contains(given, "") {
			return l, fault.Input("--classes must give a different name to each of the %d classes: %s", len(l.Classes), text.Listed(l.Classes))
		}
		l.Classes = given
	}
	if l.Classes != nil {
		counts := make([]int, len(l.Classes))
		for _, k := range l.Label {
			counts[k]++
		}
		counted := make([]string, len(counts))
		for k, class := range l.Classes {
			counted[k] = fmt.Sprintf("%s (%d)", class, counts[k])
		}
		s.Log.Info(fmt.Sprintf("The classes are %s.", text.Listed(counted)))
	}
	return l, nil
}

func (s Source) trainImages(ctx context.Context, set *dataset.Set, o Options) (f *checkpoints.Flow, r Reading, err error) {
	if err := s.refuseGroup("tables", "images"); err != nil {
		return nil, r, err
	}
	if path := s.labelsPath(); path != "" {
		if set.Labels, err = dataset.ReadLabels(path); err != nil {
			return nil, r, err
		}
	}
	r.Images = len(set.Pixels) / (set.Shape[0] * set.Shape[1] * set.Shape[2])
	s.Log.Info(fmt.Sprintf("Read %d images of shape %v.", r.Images, set.Shape))
	labels, err := s.labels(set.Labels)
	if err != nil {
		return nil, r, err
	}
	f, err = ImageFlow(ctx, Images{Shape: set.Shape, Pixels: set.Pixels, Labels: labels}, o)
	return f, r, err
}

// labelsPath returns the file of labels that was named, or else the one that MNIST's naming puts beside the images.
func (s Source) labelsPath() string {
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
