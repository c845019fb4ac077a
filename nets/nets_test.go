package nets_test

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/graph/graphtest"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/nets"
)

func velocity(f flow.Field, x []float32, t ...float32) []float32 {
	v := make([]float32, len(x))
	if err := f.Velocity(context.Background(), v, x, t); err != nil {
		panic(err)
	}
	return v
}

func TestResidualParameterCount(t *testing.T) {
	for _, d := range []int{1, 2, 8, 100} {
		count := 0
		for _, p := range tu.Must(nets.NewFiLM(nets.ResidualSize(d), 0)).Parameters() {
			count += len(p.Data)
		}
		if count != 242944+129*d {
			t.Errorf("dimension %d has %d parameters", d, count)
		}
	}
}

func noisyFiLM(d int) *nets.FiLM {
	n := tu.Must(nets.NewFiLM(nets.FiLMSize{Dim: d, Layers: 2, Width: 16, Frequencies: 3, TimeWidth: 7, Base: flow.Rectified}, 0))
	for i, p := range n.Parameters() {
		for j, x := range tu.Normals(uint64(i), len(p.Data)) {
			p.Data[j] += x / 5
		}
	}
	return n
}

func TestTimeStaysWithItsRow(t *testing.T) {
	for _, f := range []flow.Field{noisyFiLM(1), noisyFiLM(3), nets.Ring2(), nets.Ring8()} {
		for _, rows := range []int{1, f.Dim(), 5, 34} {
			d, x, times := f.Dim(), tu.Normals(1, rows*f.Dim()), make([]float32, rows)
			var want []float32
			for i := range times {
				times[i] = float32(i/max(1, rows/17*17/2)+1) / 9
				want = append(want, velocity(f, x[i*d:][:d], times[i])...)
			}
			tu.Close(t, velocity(f, x, times...), want, 1e-4)
		}
	}
}

func TestGradients(t *testing.T) {
	for _, f := range []flow.Differentiable{noisyFiLM(2), nets.Three()} {
		for _, shape := range [][2]int{{5, 1}, {4, 4}, {34, 2}} {
			graphtest.Gradient(t, func(in []*graph.Node) *graph.Node {
				return f.Graph(in[0], in[0].Graph().Bind([]float32{0.3, 0.1, 0.5, 0.4}[:shape[1]], shape[1], 1))
			}, []int{shape[0], 2})
		}
	}
}

func TestMixtureVelocityScoreAndDensityAgree(t *testing.T) {
	tu.EachKernel(t, func(t *testing.T) {
		for _, path := range []flow.Path{flow.Rectified, flow.Cosine, flow.VariancePreserving} {
			spec := nets.Three().Spec()
			spec.Path = path
			m := tu.Must(nets.NewMixture(spec))
			for _, at := range []float32{0.125, 0.5, 0.875} {
				const rows, h = 19, 1.0 / 1024
				x := tu.Normals(2, 2*rows)
				v := velocity(m, x, slices.Repeat([]float32{at}, rows)...)
				a, b := path.At(float64(at)).Score()
				for i := 0; i < len(x); i += 2 {
					score := m.Score(x[i:i+2], float64(at))
					slope := (m.LogDensity([]float32{x[i] + h, x[i+1]}, float64(at)) - m.LogDensity([]float32{x[i] - h, x[i+1]}, float64(at))) / (2 * h)
					tu.Near(t, "the score", score[0], slope, 5e-3)
					tu.Near(t, "the score from the velocity", a*float64(x[i+1])+b*float64(v[i+1]), score[1], 1e-3)
				}
			}
		}
	})
}

func TestMixtureDensityAndDraws(t *testing.T) {
	m := nets.Ring2()
	tu.Near(t, "log p₀(0)", m.LogDensity([]float32{0, 0}, 0), -math.Log(2*math.Pi), 1e-12)
	tu.Near(t, "log p₁ at the first mean", m.LogDensity([]float32{2, 0}, 1), math.Log(512.0/1023/(2*math.Pi*0.01)), 1e-6)
	rng, x, second := random.New(0, 0, 0), make([]float32, 2), 0.0
	for range 10000 {
		m.Draw(x, rng)
		if k, _ := m.Nearest(x); k == 1 {
			second++
		}
	}
	tu.Near(t, "the second mode's share", second/10000, 0.25, 0.015)
}

func TestParseMixture(t *testing.T) {
	for _, source := range []string{
		`{"means": [[-1, 0], [1, 0]], "variances": 0.5}`,
		"\ufeff{\"Weights\": [3, 3],\r\n\"means\": [[-1, 0], [1, 0]], \"variances\": [0.5, [0.5, 0.5]]}\r\n",
	} {
		tu.Near(t, "log p", tu.Must(nets.ParseMixture([]byte(source))).LogDensity([]float32{0, 0}, 1), -1-math.Log(math.Pi), 1e-12)
	}
	for source, words := range map[string]string{
		"{\n\"means\": [1,]}":                                      "line 2",
		`{"means": [1], "variance": 1}`:                            `unknown field "variance"`,
		`{"means": [1]}`:                                           `"variances" must be`,
		`{"means": [[1], [1, 2]], "variances": 1}`:                 "component 1 has 2 means",
		`{"means": [1], "variances": 0}`:                           "a variance is 0",
		`{"means": [1, 2], "variances": 1, "weights": [1, -1]}`:    "a weight is -1",
		`{"means": [1, 2], "variances": 1, "weights": [1]}`:        "has 1, 2 and 2",
		`{"means": [[null]], "variances": 1}`:                      `"means" must be`,
		`{"means": [1], "variances": 1, "path": "curved"}`:         "unknown path",
		`{"means": [1], "variances": 1} {"means": [2]}`:            "more text",
		`[{"means": [1], "variances": 1}]`:                         "JSON array",
		`{"means": [[]], "variances": 1, "weights": [1]}`:          "times dimensions is 0",
		`{"means": [1, 2], "variances": 1, "weights": ["a", "b"]}`: "JSON string",
	} {
		_, err := nets.ParseMixture([]byte(source))
		tu.Refused(t, err, words)
	}
}
