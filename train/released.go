package train

import (
	"context"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/tables"
)

// These types have moved to package tables.
type (
	// Column is tables.Column.
	Column = tables.Column
	// Frame is tables.Frame.
	Frame = tables.Frame
	// Table is tables.Table.
	Table = tables.Table
	// FlowOptions is tables.FlowOptions.
	FlowOptions = tables.FlowOptions
)

// Flow is tables.TrainScaled.
func Flow(ctx context.Context, table Table, o FlowOptions) (*checkpoints.Flow, error) {
	return tables.TrainScaled(ctx, table, o)
}

// TableFlow is tables.Train.
func TableFlow(ctx context.Context, frame Frame, o FlowOptions) (*checkpoints.Flow, error) {
	return tables.Train(ctx, frame, o)
}
