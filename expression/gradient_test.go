package expression_test

import (
	"math"
	"slices"
	"testing"

	"github.com/sriw-flow/sriw/expression"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func TestGradientsMatchDifferences(t *testing.T) {
	scope := expression.Scope{Columns: []string{"a", "b", "c", "d e"}, Classes: birds.Classes}
	point := []float64{0.7, -1.3, 2.1, 0.4, 1, -2, 0.5} // The last three are logits.
	rowOf := func(p []float64) []float64 { return expression.AppendScores(slices.Clone(p[:4]), p[4:]) }
	for _, text := range []string{
		"a * b - c / `d e` > -a", "a ^ c + b ** 2 + pow(c, a) < 3", "exp(a) * log(c) + log10(c) / sqrt(a) > sin(b) * cos(c)",
		"tan(a) + tanh(b) + atan2(a, b) + hypot(b, c) + mod(c, 0.9 * a) > pi", "abs(b) < 1", "abs(a * b) > 3", "max(a, b * c) > 3",
		"a > 3 and 5 * b > 1", "not (a < 3 and (b < 1 or c > 0))", "sum(x) > 9", "mean(map(x, # ^ 2)) > 9", "max(x) - min(x[1:]) > 9",
		"median(x) + median(x[:-1]) > 9", "sum(x, # * #) > 9", "sum(map(x, #index * # * x[-1])) > 9", "max(x[:2], 0.1, -c) < 0",
		"sum(map(0..2, x[#] * x[# + 1])) > 9", "sum(filter(x, # > 0.5)) / len(x) > 9", "count(x, # > 0) * a + floor(c) * b > 9",
		"sum(map(x, let v = #; sum(map(x, # * v)) + #)) > 9", "let r = a * b; r * r + (r > 0 ? a : c) > 9", "count(x, # > 0) > 3",
		"(any(x, # > 2) and not all(x, # > 0) and 2 in [1, 2]) * a + round(b) * ceil(a) * c > 9", "mean([a, b * c]) > 9",
		`class == "bag"`, `class not in ["bag", "t-shirt"]`, `score("bag") > a`, `prob("bag") > 0.9`, `prob("t-shirt") < 0.1 * c`,
		`prob("bag") - prob("t-shirt") > 0.5`, "max(probs) < 0.4", `class == "bag" and a > 0.69`,
	} {
		e := tu.Must(expression.CompileEvent(text, scope))
		scales := []float64{2, 30, 0.5, 1}[:len(e.Parts())]
		for branch := range e.Branches() {
			margin := func(j int, by float64) float64 {
				moved := slices.Clone(point)
				moved[j] += by
				parts := tu.Must(e.PartMargins(nil, rowOf(moved)))
				for i := range parts {
					parts[i] /= scales[i]
				}
				return e.Margins(nil, parts, tu.Must(e.At(rowOf(moved))) != 0)[branch]
			}
			row, got := rowOf(point), make([]float64, 8)
			if err := e.AddGradient(got, row, branch, scales); err != nil {
				t.Fatal(err)
			}
			for j, slope := range expression.AppendLogitGradient(slices.Clone(got[:4]), got[4:], row[4:]) {
				if want := (margin(j, 1e-6) - margin(j, -1e-6)) / 2e-6; !(math.Abs(slope-want) < 1e-6) {
					t.Errorf("%s, branch %d: slope %d is %v, want %v", text, branch, j, slope, want)
				}
			}
		}
	}
}

func TestNoGradientWithoutAMargin(t *testing.T) {
	for _, text := range []string{`species == "Adelie" and a > 3`, "log(`b c`) > a"} {
		got := make([]float64, 4)
		err := tu.Must(expression.CompileEvent(text, birds)).AddGradient(got, []float64{2, -5, 1, 0}, 0, nil)
		if err != nil || !slices.Equal(got, make([]float64, 4)) {
			t.Errorf("%s has the gradient %v, %v", text, got, err)
		}
	}
}
