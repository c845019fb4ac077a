package train

import (
	"cmp"
	"context"
	"fmt"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/rare"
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

// These have moved to package rare.
type (
	// Margin describes an event.
	Margin = rare.Margin
	// TiltOptions controls the search for a tilt.
	TiltOptions = rare.Options
	// TiltRound is the state of a search after a round.
	TiltRound = rare.Round
)

// TiltResult is rare.Result, with the tilt as a joint.Sampler takes it.
type TiltResult struct {
	Tilt        *joint.Tilt
	Rounds      []TiltRound
	Samples     int
	Probability float64
	Warnings    []string
}

// The ways in which a search can fail, for errors.Is.
var (
	ErrNotRare       = rare.ErrNotRare
	ErrNotApproached = rare.ErrNotApproached
	ErrBudget        = rare.ErrBudget
)

// Tilt is rare.Search for a sampler's model, solver and time grid.
func Tilt(ctx context.Context, s joint.Sampler, margin Margin, o TiltOptions) (*TiltResult, error) {
	plain := joint.Sampler{Model: s.Model, Settings: joint.Defaults().WithoutPush()}
	plain.N, plain.Solver, plain.Steps, plain.Grid, plain.Shift = 1, s.Solver, s.Steps, s.Grid, s.Shift
	if err := plain.Check(); err != nil {
		return nil, err
	}
	o.Threads, o.Event = cmp.Or(o.Threads, s.Threads), fmt.Sprintln(o.Event, s.Model.Fingerprint, s.Solver, s.Times())
	found, err := rare.Search(ctx, plain.Generator(s.Model), margin, o)
	if found == nil {
		return nil, err
	}
	return &TiltResult{(*joint.Tilt)(found.Tilt), found.Rounds, found.Samples, found.Probability, found.Warnings}, err
}
