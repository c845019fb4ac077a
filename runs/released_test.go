package runs_test

import (
	"testing"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/runs"
)

func TestTheReleasedFunctionsOfAModel(t *testing.T) {
	ctx, x := t.Context(), []float32{3, 4}
	m := tu.Must(model.Open(ctx, "ring2", model.Options{}))
	tu.Close(t, tu.Must(tu.Must(runs.Compile(m, []string{"hypot(x0, x1)"}))[0](ctx, x)), []float64{5}, 0)
	tu.Close(t, tu.Must(tu.Must(runs.CompileEvent(m, "x1 > 1")).Margins(ctx, x)), []float64{3}, 0)
	if runs.Columns(m) != nil {
		t.Error("a mixture has no columns of a table")
	}
}
