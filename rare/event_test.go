package rare

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/model"
)

// checkGradient compares a target's gradients with central differences of its margins, at three random states.
func checkGradient(t *testing.T, name string, target *Target) {
	t.Helper()
	const rows, step = 3, 2e-3
	rng, x := rand.New(rand.NewPCG(1, 2)), make([]float32, rows*target.dim)
	for i := range x {
		x[i] = float32(rng.NormFloat64())
	}
	branches := len(tu.Must(target.margin(t.Context(), x))) / rows
	for branch := range branches {
		got := tu.Must(target.gradient(t.Context(), x, branch))
		var squares, errors float64
		for i := 0; i < len(x); i += 1 + target.dim/40 {
			margin := func(by float32) float64 {
				moved := slices.Clone(x)
				moved[i] += by
				return tu.Must(target.margin(t.Context(), moved))[i/target.dim*branches+branch]
			}
			want := (margin(step) - margin(-step)) / (2 * step)
			squares, errors = squares+want*want, errors+math.Pow(float64(got[i])-want, 2)
		}
		if !(errors < 0.02*0.02*squares) {
			t.Errorf("%s, branch %d: the gradient is off by %.3g of its length", name, branch, math.Sqrt(errors/squares))
		}
	}
}

func TestEventGradients(t *testing.T) {
	for name, events := range map[string][]string{
		"three":   {"x0 > 9 and 100 * x1 > 900", "abs(x0 * x1) > 30", `score("1") > x0 + 9`},
		"fashion": {`class == "bag"`, `prob("sandal") > 0.999 + mean(x)^2`},
	} {
		m := tu.Must(model.Open(t.Context(), name, model.Options{}))
		for _, event := range events {
			checkGradient(t, event, tu.Must(NewTarget(m, event, nil)))
		}
	}
}

func TestOwnGradient(t *testing.T) {
	m := tu.Must(model.Open(t.Context(), "three", model.Options{}))
	target := tu.Must(NewTarget(m, "", func(_ context.Context, values []float64) (margins []float64, _ error) {
		for v := range slices.Chunk(values, 2) {
			margins = append(margins, v[0]*v[1]-9)
		}
		return margins, nil
	}))
	target.SetGradient(m, func(_ context.Context, values []float64, _ int) (gradient []float64, _ error) {
		for v := range slices.Chunk(values, 2) {
			gradient = append(gradient, v[1], v[0])
		}
		return gradient, nil
	})
	checkGradient(t, "a product", target)
	target.SetGradient(m, func(context.Context, []float64, int) ([]float64, error) { return []float64{1}, nil })
	if _, err := target.gradient(t.Context(), []float32{1, 2}, 0); err == nil {
		t.Error("a gradient of the wrong length passed")
	}
}
