package train

import (
	"math"
	"slices"
	"testing"

	"github.com/sriw-flow/sriw/flow"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/nets"
)

func TestScoreOfAFlowOnAnUnknownPath(t *testing.T) {
	m := tu.Must(nets.NewMixture(nets.MixtureSpec{Means: [][]float64{{-1, 1}, {1, 1}}, Variances: [][]float64{{0.25, 0.25}, {0.25, 0.25}}, Path: flow.Cosine}))
	model := flow.Model{Field: m}
	score := tu.Must(Score(ctx, model, ScoreOptions{Samples: 10000, Options: Options{Epochs: 50, Batch: 512}}))
	tu.OK(t, score.Attach(&model))
	for _, at := range []float32{0.1, 0.5, 0.9} {
		const rows = 200
		x, got := tu.Normals(1, 2*rows), make([]float32, 2*rows)
		p := flow.Cosine.At(float64(at))
		for i := range x { // draws of X_t
			x[i] = x[i]*float32(math.Hypot(p.Sigma, p.Alpha/2)) + float32(p.Alpha*m.Spec().Means[i/2%2][i%2])
		}
		tu.OK(t, model.Score.Velocity(ctx, got, x, slices.Repeat([]float32{at}, rows)))
		var miss, size float64
		for i := range x {
			want := m.Score(x[i/2*2:][:2], float64(at))[i%2]
			miss, size = miss+math.Pow(float64(got[i])-want, 2), size+want*want
		}
		tu.Near(t, "the relative squared error", miss/size, 0, 0.03)
	}
	tu.Refused(t, score.Attach(&flow.Model{Field: m, Fingerprint: "other"}), "was trained for")
}
