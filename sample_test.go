package sriw_test

import (
	"math"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/sriw-flow/sriw"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/nets"
	"github.com/sriw-flow/sriw/runs"
)

func TestAnEstimateInMemoryIsThatOfItsFile(t *testing.T) {
	ctx, path := t.Context(), filepath.Join(t.TempDir(), "samples.npz")
	for name, f := range map[string]string{"ring2": "class == 0", "cmd/sriw/testdata/v2/table.safetensors": "x[0]"} {
		m := tu.Must(sriw.Open(ctx, name, sriw.ModelOptions{}))
		drawn := tu.Must(sriw.Sample(ctx, m, sriw.Options{Pool: 16, N: 4, Sets: 5, Settings: map[string]string{"steps": "8"}}))
		tu.OK(t, drawn.Save(path))
		got, want := tu.Must(drawn.Estimate(ctx, f)), tu.Must(runs.Estimate(ctx, path, runs.Question{F: []string{f}}))
		if !reflect.DeepEqual(got, want) || got.Run.Settings.Steps != 8 || got.N != 4 {
			t.Errorf("%s: got %v, but the file gives %v", name, got, want)
		}
	}
}

func TestAGeneratorTakesSobolNoiseAndNoPush(t *testing.T) {
	ctx := t.Context()
	m := sriw.FromFunc(3, 1, func(x, z []float32) { x[0] = z[0]*z[0] + z[1] + z[2] })
	answer := tu.Must(tu.Must(sriw.Sample(ctx, m, sriw.Options{N: 64, Sets: 50})).Estimate(ctx, "x0"))
	tu.Near(t, "the mean", answer.Estimate, 1, 4**answer.StdErr)
	if independent := 2 / math.Sqrt(64*50); *answer.StdErr > independent/2 || len(answer.Warnings) > 0 {
		t.Errorf("got %v with the warnings %q", answer, answer.Warnings)
	}
	_, err := sriw.Sample(ctx, m, sriw.Options{Settings: map[string]string{"objective": "dpp"}})
	tu.Refused(t, err, "need a velocity")
	_, err = sriw.Sample(ctx, sriw.FromFunc(0, 1, nil), sriw.Options{})
	tu.Refused(t, err, "the generator's noise")
}

func TestAFieldIsPushedAsInThePaper(t *testing.T) {
	drawn := tu.Must(sriw.Sample(t.Context(), sriw.FromField(nets.Three()), sriw.Options{}))
	if drawn.N != 10 || drawn.Weighted || len(drawn.X) != 20 {
		t.Errorf("got %+v", drawn.Header)
	}
}
