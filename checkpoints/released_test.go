package checkpoints_test

import (
	"slices"
	"testing"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/checkpoints/pytorch"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

// stateDict holds a network that was trained with SiLU and t first.
const stateDict = "pytorch/testdata/layouts/ema_alone.pt"

func TestConvertGivesAFlowWithItsEvidence(t *testing.T) {
	o := checkpoints.ConvertOptions{Activation: "silu", Time: "last", Mean: "100,5", Std: "10,2"}
	got, want := tu.Must(checkpoints.Convert(ctx, stateDict, o)), tu.Must(pytorch.Convert(ctx, stateDict, o))
	if !slices.Equal(got.Layers, want.Layers) || !slices.Equal(got.Notes, want.Notes) || len(got.Warnings) != 1 ||
		got.Reading.Time != "last" || len(got.Others) != 11 || got.Flow.Model.Fingerprint == "" {
		t.Errorf("got %+v, from %+v", got, want)
	}
	tu.Close(t, slices.Concat(got.Flow.Mean, got.Flow.Scale), []float64{100, 5, 10, 2}, 0)
	_, err := checkpoints.Convert(ctx, stateDict, checkpoints.ConvertOptions{Time: "middle"})
	tu.Refused(t, err, "middle")
}

func TestImportTakesAGivenActivationAtItsWord(t *testing.T) {
	for given, meant := range map[checkpoints.ImportOptions]checkpoints.ConvertOptions{
		{}:                                    {Activation: "silu", Time: "first"},
		{Activation: "silu"}:                  {Activation: "silu", Time: "last"},
		{Activation: "relu", TimeFirst: true}: {Activation: "relu", Time: "first"},
		{Activation: "silu", Path: "cosine"}:  {Activation: "silu", Time: "last", Path: "cosine"},
	} {
		f, layers, err := checkpoints.Import(stateDict, given)
		tu.OK(t, err)
		want := tu.Must(checkpoints.Convert(ctx, stateDict, meant))
		if f.Model.Fingerprint != want.Flow.Model.Fingerprint || !slices.Equal(layers, want.Layers) {
			t.Errorf("%+v is not read as %+v", given, meant)
		}
	}
	_, _, err := checkpoints.Import(stateDict, checkpoints.ImportOptions{Key: "absent"})
	tu.Refused(t, err, "absent")
}
