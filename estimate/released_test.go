package estimate_test

import (
	"context"
	"math"
	"testing"

	"github.com/sriw-flow/sriw/estimate"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func TestGuideStandardizesAndToleratesRoughPreviews(t *testing.T) {
	f := func(text string) estimate.Function { return tu.Must(estimate.Expression(text, []string{"a"})) }
	guide := estimate.Guide(1, f("a > 2 ? 1e300 : 0"), f("log(a - 2) > 0 ? 1 : log(a - 2)"), f("5"))
	features := tu.Must(guide(context.Background(), []float32{-1, 1, 3, 9}))
	const low, high = -0.57735, 1.73205 // of three zeros and a one
	tu.Close(t, features, []float64{-1, low, 0, -1, low, 0, 1, low, 0, 1, high, 0}, 1e-5)
	_, err := estimate.Guide(1, f("log(a)"))(context.Background(), []float32{-1, -2})
	tu.Refused(t, err, "NaN at every preview")
}

func TestTheReleasedNamesOfExpressions(t *testing.T) {
	scope := estimate.Scope{Columns: []string{"a"}}
	tu.Near(t, "the formula", tu.Must(tu.Must(estimate.Compile("2*a", scope)).At([]float64{3})), 6, 0)
	tu.Close(t, tu.Must(tu.Must(estimate.CompileEvent("a > 1", scope)).PartMargins(nil, []float64{3})), []float64{2}, 0)
	tu.Close(t, estimate.AppendScores(nil, []float64{0, 0}), []float64{0, -math.Ln2, -math.Ln2}, 1e-12)
}
