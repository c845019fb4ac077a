package tables

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sriw-flow/sriw/tables/report"
)

func TestAWideFitShowsItsWorstColumns(t *testing.T) {
	fit := &report.Fit{Rows: 100, Samples: 4000}
	for j := range 1000 {
		fit.Columns = append(fit.Columns, report.ColumnFit{
			Name: fmt.Sprint("体\x1b", j), Kind: "truth", Gap: report.Gap{Distance: float64(j) / 1000, Limit: 0.5},
			Shares: []report.FitShare{{Value: "yes", Table: 0.5, Flow: 0.4}},
		})
	}
	lines := strings.Split(FitText(fit), "\n")
	if len(lines) > 2*printedColumns+5 || !strings.HasPrefix(lines[2], "体 999") || !strings.HasSuffix(lines[2], "(poor)") {
		t.Errorf("got %d lines, whose first column is %q", len(lines), lines[2])
	}
	path := filepath.Join(t.TempDir(), "fit.svg")
	if err := PlotFit(path, fit); err != nil {
		t.Fatal(err)
	}
	svg, err := os.ReadFile(path)
	if err != nil || !strings.Contains(string(svg), "体 988:") || strings.Contains(string(svg), "体 987:") {
		t.Errorf("the picture does not hold just the worst %d columns: %v", drawnColumns, err)
	}
}

// A checkpoint's report is a user's file like any other.
func TestADamagedFitDoesNotPanic(t *testing.T) {
	ragged := report.FitGrid{Rows: []string{"a"}, Columns: []string{"b"}, Table: [][]float64{{1, 2}, {}}}
	for _, fit := range []*report.Fit{
		{},
		{Shape: &report.ShapeFit{}, Correlations: &ragged, Relation: &report.RelationFit{}},
		{Columns: []report.ColumnFit{{Table: &report.FitSummary{}}, {Bins: []report.FitBin{{Table: -1}}}}},
	} {
		if err := PlotFit(filepath.Join(t.TempDir(), "fit.png"), fit); err != nil || FitText(fit) == "" {
			t.Errorf("%+v: %v", fit, err)
		}
	}
}
