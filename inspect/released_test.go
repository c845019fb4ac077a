package inspect

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sriw-flow/sriw/checkpoints"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func TestReleasedNamesPrintAndDrawAFit(t *testing.T) {
	fit := &checkpoints.Fit{Rows: 100, Samples: 4000, Columns: []checkpoints.ColumnFit{{
		Name: "tagged", Kind: "truth", Gap: checkpoints.Gap{Distance: 0.1, Limit: 0.5},
		Shares: []checkpoints.FitShare{{Value: "yes", Table: 0.5, Flow: 0.4}},
	}}}
	path := filepath.Join(t.TempDir(), "fit.svg")
	tu.OK(t, PlotFit(path, fit))
	for what, got := range map[string]string{"text": FitText(fit), "picture": string(tu.Must(os.ReadFile(path)))} {
		if !strings.Contains(got, "tagged") {
			t.Errorf("the %s lacks the column: %s", what, got)
		}
	}
}
