package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/dataset"
	"github.com/sriw-flow/sriw/internal/fault"
	"github.com/sriw-flow/sriw/internal/samplefile"
	"github.com/sriw-flow/sriw/internal/table"
	"github.com/sriw-flow/sriw/train"
)

func trainFlowCommand() *cli.Command {
	const tables, images = "Tables", "Images"
	return command(&cli.Command{
		Name:  "train-flow",
		Usage: "fit a flow to a table or to images",
		Description: `Examples:
   sriw train-flow --data table.csv --out flow.safetensors
   sriw train-flow --data table.csv --columns height,weight --label species --out flow.safetensors
   sriw train-flow --data photos --size 32x32 --out flow.safetensors`,
		Flags: append(trainingFlags("about 4,000 steps; 14,000 for images", "512; 256 for images", "2e-3; 1e-3 for images", "32; 16 for images"),
			&cli.StringFlag{Name: "data", TakesFile: true, Usage: "a table (CSV or .npy), or images (IDX, .npy, or a folder with one for each class), in `FILE` (required)"},
			&cli.StringFlag{Name: "classes", Usage: "new names of the classes, in their sorted order, as `A,B`"},
			&cli.StringFlag{Name: "columns", Category: tables, DefaultText: "all that hold numbers", Usage: "columns to fit, as `A,B`"},
			&cli.StringFlag{Name: "label", Category: tables, Usage: "make the flow conditional on `COLUMN`"},
			&cli.StringFlag{Name: "path", Category: tables, Value: string(flow.Rectified), Usage: "probability path: rectified, cosine or vp"},
			&cli.StringFlag{Name: "labels", Category: images, TakesFile: true, Usage: "each image's class, in an IDX, .npy or CSV `FILE`"},
			&cli.StringFlag{Name: "size", Category: images, Usage: "resize the images to `HxW`"},
		),
	}, 0, 0, runTrainFlow)
}

func runTrainFlow(s *session) error {
	path, err1 := s.required("data")
	size, err2 := s.integers("size")
	if len(size) == 1 {
		size = append(size, size[0])
	} else if len(size) > 2 {
		err2 = fault.Input("--size takes a height and a width, such as 32x32")
	}
	if err := cmp.Or(err1, err2); err != nil {
		return err
	}
	options, err := s.trainingOptions()
	if err != nil {
		return err
	}
	set, other, err := dataset.Read(s.ctx(), path, size)
	if err != nil {
		return err
	}
	out := s.String("out")
	summary, next := facts{"out": out}, "train-residual --model "+quoted(out)+" --out residual.safetensors"
	var f *checkpoints.Flow
	if set != nil {
		next = "sample --model " + quoted(out) + " --plot sheet.png"
		f, err = s.trainImages(set, options, summary)
	} else {
		f, err = s.trainTable(path, other, options, summary)
	}
	if err != nil {
		return s.trainingError(options, err)
	}
	if err := f.Save(out); err != nil {
		return err
	}
	summary["flow"] = described(f)
	return s.result(summary, "Wrote %s: %s\nNext: sriw %s", out, describeTraining(*f.Training), next)
}

func (s *session) trainTable(path string, data []byte, options train.Options, summary facts) (*checkpoints.Flow, error) {
	t, err := table.Decode(path, data)
	if err = cmp.Or(err, s.inapplicable("a table", "labels", "size")); err != nil {
		return nil, err
	}
	m, names, err := s.readTrainingTable(path, t)
	if err != nil {
		return nil, err
	}
	labels, err := s.labels(names)
	if err != nil {
		return nil, err
	}
	summary["rows"], summary["dropped_rows"], summary["skipped_columns"] = len(m.Rows), m.Dropped, append([]string{}, m.Skipped...)
	return train.Flow(s.ctx(), train.Table{Columns: m.Names, Data: m.Data, Labels: labels}, train.FlowOptions{Options: options, Path: flow.Path(s.String("path"))})
}

// columnsFlag splits --columns at its commas, except within a name that the table has.
func (s *session) columnsFlag(t *table.Table) (names []string) {
	if !s.IsSet("columns") {
		return nil
	}
	for parts := strings.Split(s.String("columns"), ","); len(parts) > 0; {
		n := len(parts)
		for ; n > 1; n-- {
			if _, ok := t.Index(strings.Join(parts[:n], ",")); ok {
				break
			}
		}
		names, parts = append(names, strings.TrimSpace(strings.Join(parts[:n], ","))), parts[n:]
	}
	return names
}

// labelledNumbers returns the complete rows of the columns to fit, and their labels if there is --label.
func (s *session) labelledNumbers(t *table.Table) (m *table.Matrix, labels []string, err error) {
	if m, err = t.Numbers(s.columnsFlag(t)); err != nil || !s.IsSet("label") {
		return m, nil, err
	}
	cells, err := t.Strings(s.String("label"))
	if err != nil {
		return nil, nil, err
	}
	column, _ := t.Index(s.String("label"))
	isLabel := func(name string) bool { return name == t.Names[column] }
	m.Skipped = slices.DeleteFunc(m.Skipped, isLabel)
	m.Keep(func(row int) bool { return cells[row] != "" }, func(j int) bool { return !isLabel(m.Names[j]) })
	for _, row := range m.Rows {
		labels = append(labels, cells[row])
	}
	return m, labels, nil
}

// readTrainingTable is labelledNumbers without constant columns. It says what it left out.
func (s *session) readTrainingTable(path string, t *table.Table) (*table.Matrix, []string, error) {
	m, labels, err := s.labelledNumbers(t)
	if err != nil {
		return nil, nil, err
	}
	constant := m.DropConstant()
	if len(m.Names) == 0 {
		return nil, nil, fault.Input("%s: no column varies over its %d complete rows, so there is nothing to fit", path, len(m.Rows))
	}
	if i := slices.IndexFunc(m.Names, samplefile.Reserved); i >= 0 {
		return nil, nil, fault.Input("%s: files of samples use the name %q themselves: rename that column, or leave it out with --columns", path, m.Names[i])
	}
	note := fmt.Sprintf("Read %d rows of %s.", len(m.Rows), listed(m.Names))
	if m.Dropped > 0 {
		note += fmt.Sprintf(" Dropped %d with missing cells.", m.Dropped)
	}
	if len(m.Skipped) > 0 {
		note += fmt.Sprintf(" Skipped as text or an index: %s.", listed(m.Skipped))
	}
	if constant != nil {
		note += fmt.Sprintf(" Skipped as constant: %s.", listed(constant))
	}
	s.notef("%s", note)
	m.Skipped = append(m.Skipped, constant...)
	return m, labels, nil
}

// listed joins names, and cuts a long list short.
func listed(names []string) string {
	const most = 20
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", listed(names[:most]), len(names)-most)
	}
	return printable(strings.Join(names, ", "))
}
