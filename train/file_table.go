package train

import (
	"context"
	"math"
	"slices"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/internal/formats/table"
	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// tableData is what a file gives to training. Every row has its label, and a value in some column to fit.
type tableData struct {
	fit, given []table.Column
	labels     Labels
}

func (s Source) trainTable(ctx context.Context, data []byte, o Options) (*checkpoints.Flow, Reading, error) {
	d, r, err := s.readTable(data)
	if err != nil {
		return nil, r, err
	}
	f, err := s.fitTable(ctx, d, o)
	return f, r, err
}

func (s Source) fitTable(ctx context.Context, d tableData, o Options) (*checkpoints.Flow, error) {
	t := Table{Labels: d.labels}
	for _, c := range d.fit {
		t.Columns = append(t.Columns, c.Name)
	}
	if d.given != nil || slices.ContainsFunc(d.fit, func(c table.Column) bool { return c.Levels != nil }) {
		return nil, fault.Input("only columns of numbers can be fitted, and none can be given")
	}
	t.Label = nil
	for row := range d.fit[0].Values {
		if slices.ContainsFunc(d.fit, func(c table.Column) bool { return math.IsNaN(c.Values[row]) }) {
			continue
		}
		for _, c := range d.fit {
			t.Data = append(t.Data, c.Values[row])
		}
		if t.Classes != nil {
			t.Label = append(t.Label, d.labels.Label[row])
		}
	}
	return Flow(ctx, t, FlowOptions{Options: o, Path: s.Path})
}
