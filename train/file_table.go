package train

import (
	"context"
	"slices"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/internal/formats/table"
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
	frame := Frame{Columns: slices.Concat(d.fit, d.given), Labels: d.labels, labelName: s.Label}
	for _, c := range d.given {
		frame.Given = append(frame.Given, c.Name)
	}
	return TableFlow(ctx, frame, FlowOptions{Options: o, Path: s.Path})
}
