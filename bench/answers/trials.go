package main

import (
	"crypto/sha256"
	"fmt"
	"math"
	"os"
	"path/filepath"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sriw-flow/sriw"
	"github.com/sriw-flow/sriw/answer"
	"github.com/sriw-flow/sriw/exact"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/functions"
	"github.com/sriw-flow/sriw/internal/numeric/scalar"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/nets"
)

func open(name string) *model.Model { return must(model.Open(ctx, name, model.Options{})) }

func known(mean, variance float64) func() ([]float64, []float64) {
	return func() ([]float64, []float64) { return []float64{mean}, []float64{variance} }
}

func probability(p float64) func() ([]float64, []float64) { return known(p, p*(1-p)) }

// measured takes the means from one answer with a large budget, and the variances from independent samples. It keeps them in the cache.
func measured(m *model.Model, f string, solver map[string]string, budget int) func() ([]float64, []float64) {
	return func() (_, _ []float64) {
		var truth struct{ Mean, Variance []float64 }
		path := filepath.Join(must(os.UserCacheDir()), fmt.Sprintf("sriw-truth-%.8x", sha256.Sum256(fmt.Append(nil, m.Fingerprint, f, solver, budget))))
		if safefile.ReadScratch(path, &truth) {
			return truth.Mean, truth.Variance
		}
		truth.Mean, _ = figures(must(answer.Ask(ctx, m, answer.Question{F: []string{f}, Solver: solver, Budget: budget})))
		const count = 5000
		plain := exact.Sampler{Generator: must(m.Defaults().With(solver)).Generator(m.Model), N: 10}
		values := must(must(functions.Of(m, f))(ctx, must(plain.Sample(ctx, count/10)).X))
		truth.Variance = make([]float64, len(truth.Mean))
		for i, value := range values {
			truth.Variance[i%len(truth.Mean)] += scalar.Square(value-truth.Mean[i%len(truth.Mean)]) / count
		}
		must(0, safefile.WriteScratch(path, truth))
		return truth.Mean, truth.Variance
	}
}

// tail returns the probability that a coordinate of a mixture is above a level.
func tail(m *nets.Mixture, j int, level float64) (p float64) {
	spec := m.Spec()
	for k, weight := range spec.Weights {
		p += weight * distuv.Normal{Mu: spec.Means[k][j], Sigma: math.Sqrt(spec.Variances[k][j])}.Survival(level)
	}
	return p
}

// previewed returns x = z₀·z₁ + (z₂ + … + z₃₁)/√30 in 32 dimensions, with a preview at a tenth of the cost.
func previewed(preview func(z []float32) float32) *model.Model {
	g, rough := flow.EachRow(32, 1, func(x, z []float32) { x[0] = whole(z) }), flow.EachRow(32, 1, func(x, z []float32) { x[0] = preview(z) })
	rough.Cost, g.Preview = 0.1, func(float64) *flow.Generator { return &rough }
	return sriw.FromGenerator(g)
}

func whole(z []float32) (x float32) {
	for _, value := range z[2:] {
		x += value
	}
	return x/float32(math.Sqrt(30)) + z[0]*z[1]
}

func trials() (all []trial) {
	add := func(name string, m *model.Model, q answer.Question, truth func() ([]float64, []float64), budgets ...int) {
		for _, q.Budget = range budgets {
			spend := fmt.Sprint(q.Budget)
			if q.Error != "" {
				spend = "until " + q.Error
			}
			all = append(all, trial{fmt.Sprintf("%s, %s", name, spend), m, q, truth})
		}
	}
	of := func(f string, solver map[string]string) answer.Question {
		return answer.Question{F: []string{f}, Solver: solver}
	}
	euler := map[string]string{"solver": "euler"}
	fashion, ring2, ring8 := open("fashion"), open("ring2"), open("ring8")
	for _, f := range []string{"x", "probs", "classes"} {
		add("`fashion`, Euler, `"+f+"`", fashion, of(f, euler), measured(fashion, f, euler, 40_000), 100, 1000)
	}
	modes64 := sriw.FromField(must(nets.NewMixture(nets.Modes64())))
	modes64.Fingerprint = "modes64"
	add("`ring2`, Euler, `classes`", ring2, of("classes", euler), measured(ring2, "classes", euler, 2_000_000), 1000)
	add("`modes64`, Euler, `classes`", modes64, of("classes", euler), measured(modes64, "classes", euler, 200_000), 1000)

	// cos(40·x) is as good as noise to any coupling, so only the previews can gain or lose.
	for name, preview := range map[string]func(z []float32) float32{
		"useless": func(z []float32) float32 { return z[2] * z[3] }, "misleading": func(z []float32) float32 { return 5 - whole(z) + z[2]*z[2]*z[2] },
	} {
		add("A "+name+" preview, `x0`", previewed(preview), of("x0", nil), known(0, 2), 1000)
		add("A "+name+" preview, `cos(40*x0)`", previewed(preview), of("cos(40*x0)", nil), known(0, 0.5), 100, 1000)
	}

	gaussian := sriw.FromField(must(nets.NewMixture(nets.MixtureSpec{Means: [][]float64{{0, 0}}, Variances: [][]float64{{1, 1}}})))
	budgets, normal := []int{30, 100, 1000, 10_000, 100_000}, distuv.UnitNormal
	add("The flow N(0, I), `x0^2`", gaussian, of("x0^2", nil), known(1, 2), budgets...)
	add("The flow N(0, I), `exp(x0)`", gaussian, of("exp(x0)", nil), known(math.Sqrt(math.E), math.E*(math.E-1)), budgets...)
	add("The flow N(0, I), `floor(x0 + x1)`", gaussian, of("floor(x0 + x1)", nil), known(-0.5, 2+1.0/12), budgets...)
	add("The flow `ring2`, `x0 > 1.9`", ring2, of("x0 > 1.9", nil), probability(tail(nets.Ring2(), 0, 1.9)), budgets...)
	add("The flow `ring2`, `x0 > 2.15`", ring2, of("x0 > 2.15", nil), probability(tail(nets.Ring2(), 0, 2.15)), budgets...)
	add("The flow `ring8`, `x0`", ring8, of("x0", nil), known(0, 0.51), budgets...)
	add("The flow `ring8`, `x5^2`", ring8, of("x5^2", nil), known(1e-4, 2e-8), budgets...)
	quantile := answer.Question{F: []string{"x0"}, Quantiles: []float64{0.8}}
	truth := known(normal.Quantile(0.8), 0.16/scalar.Square(normal.Prob(normal.Quantile(0.8))))
	add("The flow N(0, I), the quantile 0.8", gaussian, quantile, truth, budgets...)
	quantile.Error = "0.03"
	add("The flow N(0, I), the quantile 0.8", gaussian, quantile, truth, 0)
	add("The flow N(0, I), `x0^2`", gaussian, answer.Question{F: []string{"x0^2"}, Error: "1%"}, known(1, 2), 0)
	add("The flow `ring8`, `x0 > 0.5`", ring8, answer.Question{F: []string{"x0 > 0.5"}, Error: "0.01"}, probability(tail(nets.Ring8(), 0, 0.5)), 0)
	add("The flow `ring8`, costly `x0`", ring8, answer.Question{F: []string{"x0"}, Costly: "f"}, known(0, 0.51), 30, 200)
	for _, q := range []answer.Question{{}, {Error: "10%"}} {
		q.Event = "x0 > 2.4"
		add("The flow `ring2`, the event `x0 > 2.4`", ring2, q, probability(tail(nets.Ring2(), 0, 2.4)), 0)
		q.Event = "x0 > 4.5"
		add("The flow N(0, I), the event `x0 > 4.5`", gaussian, q, probability(normal.Survival(4.5)), 0)
		q.Event = "x5 > 0.04"
		add("The flow `ring8`, the event `x5 > 0.04`", ring8, q, probability(tail(nets.Ring8(), 5, 0.04)), 0)
	}
	return all
}
