package train

import (
	"testing"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/tables"
)

func TestReleasedNamesTrainTheSameFlows(t *testing.T) {
	values, o := []float64{1, 2, 4, 8, 16, 32}, FlowOptions{Options: Options{Epochs: 1, Batch: 8, Seed: 3}}
	table := Table{Columns: []string{"x"}, Data: values}
	scaled := tu.Must(Flow(ctx, table, o))
	if scaled.Mean == nil || scaled.Model.Fingerprint != tu.Must(tables.TrainScaled(ctx, table, o)).Model.Fingerprint {
		t.Error("Flow is not tables.TrainScaled")
	}
	frame := Frame{Columns: []Column{{Name: "x", Values: values}}}
	ranked := tu.Must(TableFlow(ctx, frame, o))
	if ranked.Transform == nil || ranked.Model.Fingerprint != tu.Must(tables.Train(ctx, frame, o)).Model.Fingerprint {
		t.Error("TableFlow is not tables.Train")
	}
}
