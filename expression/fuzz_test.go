package expression_test

import (
	"testing"

	"github.com/sriw-flow/sriw/expression"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func FuzzExpression(f *testing.F) {
	f.Add("2*(a > 1) + hypot(`b c`, x[0]) ^ -sum(map(x, # / 2))")
	f.Add(`species in ["Gentoo", mate] and not smoker or grade == 2`)
	f.Fuzz(func(t *testing.T, text string) {
		if formula, err := expression.Compile(text, scope); !tu.BadInput(t, err) {
			_, err = formula.At(make([]float64, 11))
			tu.BadInput(t, err)
		}
		if formula, err := expression.Compile(text, expression.Scope{Columns: []string{"a", "b c"}}); !tu.BadInput(t, err) {
			_, err = formula.Function()([]float32{1, 2})
			tu.BadInput(t, err)
		}
	})
}
