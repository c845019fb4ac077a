package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/fault"
	"github.com/sriw-flow/sriw/internal/samplefile"
	"github.com/sriw-flow/sriw/internal/table"
	"github.com/sriw-flow/sriw/train"
)

func trainFlowCommand() *cli.Command {
	return command(&cli.Command{
		Name:  "train-flow",
		Usage: "fit a flow to a table",
		Description: `Examples:
   sriw train-flow --data table.csv --out flow.safetensors
   sriw train-flow --data table.csv --columns height,weight --out flow.safetensors`,
		Flags: append(trainingFlags("about 4,000 steps", "512", "2e-3", "32"),
			&cli.StringFlag{Name: "data", TakesFile: true, Usage: "the table: a CSV or .npy `FILE` (required)"},
			&cli.StringFlag{Name: "columns", DefaultText: "all that hold numbers", Usage: "columns to fit, as `A,B`"},
			&cli.StringFlag{Name: "path", Value: string(flow.Rectified), Usage: "probability path: rectified, cosine or vp"},
		),
	}, 0, 0, runTrainFlow)
}

func runTrainFlow(s *session) error {
	path, err := s.required("data")
	if err != nil {
		return err
	}
	options, err := s.trainingOptions()
	if err != nil {
		return err
	}
	m, err := s.readTrainingTable(path)
	if err != nil {
		return err
	}
	f, err := train.Flow(s.ctx(), train.Table{Columns: m.Names, Data: m.Data}, train.FlowOptions{Options: options, Path: flow.Path(s.String("path"))})
	if err != nil {
		return s.trainingError(options, err)
	}
	out := s.String("out")
	if err := f.Save(out); err != nil {
		return err
	}
	summary := map[string]any{"out": out, "flow": f, "rows": len(m.Rows), "dropped_rows": m.Dropped, "skipped_columns": append([]string{}, m.Skipped...)}
	return s.result(summary, "Wrote %s: %s\nNext: sriw train-residual --model %s --out residual.safetensors", out, describeTraining(*f.Training), quoted(out))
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

// readTrainingTable reads the columns to fit, and says what it left out.
func (s *session) readTrainingTable(path string) (*table.Matrix, error) {
	t, err := table.Read(path)
	if err != nil {
		return nil, err
	}
	m, err := t.Numbers(s.columnsFlag(t))
	if err != nil {
		return nil, err
	}
	constant := m.DropConstant()
	if len(m.Names) == 0 {
		return nil, fault.Input("%s: no column varies over its %d complete rows, so there is nothing to fit", path, len(m.Rows))
	}
	if i := slices.IndexFunc(m.Names, samplefile.Reserved); i >= 0 {
		return nil, fault.Input("%s: files of samples use the name %q themselves: rename that column, or leave it out with --columns", path, m.Names[i])
	}
	note := fmt.Sprintf("Read %d rows of %s.", len(m.Rows), listed(m.Names))
	if m.Dropped > 0 {
		note += fmt.Sprintf(" Dropped %d with missing cells.", m.Dropped)
	}
	if m.Skipped != nil {
		note += fmt.Sprintf(" Skipped as text or an index: %s.", listed(m.Skipped))
	}
	if constant != nil {
		note += fmt.Sprintf(" Skipped as constant: %s.", listed(constant))
	}
	s.notef("%s", note)
	m.Skipped = append(m.Skipped, constant...)
	return m, nil
}

// listed joins names, and cuts a long list short.
func listed(names []string) string {
	const most = 20
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", listed(names[:most]), len(names)-most)
	}
	return printable(strings.Join(names, ", "))
}
