package tables

import (
	"math"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/train/job"
)

// The correlations with the label and the given column come out right only if each sample has its own row's conditions.
func TestTheReportSamplesUnderEachRowsConditions(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	frame := Frame{Columns: []Column{{Name: "length"}, {Name: "mass"}}, Given: []string{"length"}}
	frame.Classes = []string{"light", "heavy"}
	for range 300 {
		length, class := rng.NormFloat64(), rng.IntN(2)
		frame.Label = append(frame.Label, class)
		frame.Columns[0].Values = append(frame.Columns[0].Values, length)
		frame.Columns[1].Values = append(frame.Columns[1].Values, length+2*float64(class)+0.5*rng.NormFloat64())
	}
	f, err := Train(t.Context(), frame, FlowOptions{Options: job.Options{Epochs: 100, Batch: 128, Threads: 1}})
	if err != nil {
		t.Fatal(err)
	}
	grid := f.Fit.Correlations
	if want := []string{"mass", "length", "class = heavy"}; !reflect.DeepEqual(grid.Rows, want) || f.Fit.Pairs != 2 {
		t.Fatalf("got %d pairs of %q, want 2 of %q", f.Fit.Pairs, grid.Rows, want)
	}
	for _, r := range grid.Flow[0][1:] {
		if math.Abs(r-2.0/3) > 0.15 {
			t.Errorf("mass has the correlations %v, want about 2/3 with each condition", grid.Flow[0][1:])
		}
	}

	path := filepath.Join(t.TempDir(), "flow.safetensors")
	if err := f.Save(path); err != nil {
		t.Fatal(err)
	}
	if opened, err := checkpoints.Open(path); err != nil || !reflect.DeepEqual(opened.Fit, f.Fit) {
		t.Errorf("the report changed in the checkpoint: %v", err)
	}
}
