package experiments

import (
	"context"
	"slices"

	"github.com/sriw-flow/sriw/eval/report"
	"github.com/sriw-flow/sriw/internal/guard/choice"
	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// All is the name that stands for every experiment in Reproduce.
const All = "all"

// Check refuses a name that Reproduce does not know, and a model for an experiment that takes none.
func Check(name string, withModel bool) error {
	if err := choice.Check("experiment", name, append(Names(), All)...); err != nil {
		return err
	}
	if withModel && !slices.Contains([]string{"text-to-image", "inpainting", "image-weights"}, name) {
		return fault.Input("--model applies only to text-to-image, inpainting and image-weights")
	}
	return nil
}

// Reproduce runs one experiment, or All. It saves each report as soon as it is
// made, so that a later failure loses none, and then passes it to any done.
func (l *Lab) Reproduce(
	ctx context.Context, name string, folder *report.Folder, done func(*report.Report),
) ([]*report.Report, error) {
	if err := Check(name, l.Images.Family != nil); err != nil {
		return nil, err
	}
	names := []string{name}
	if name == All {
		names = Names()
	}
	var reports []*report.Report
	for _, name := range names {
		r, err := l.Run(ctx, name)
		if err != nil {
			return reports, err
		}
		reports = append(reports, r)
		if err := folder.Add(r); err != nil {
			return reports, err
		}
		if done != nil {
			done(r)
		}
	}
	return reports, nil
}
