package compare

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/sriw-flow/sriw/answer"
	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/eval/internal/fill"
	"github.com/sriw-flow/sriw/eval/metrics"
	"github.com/sriw-flow/sriw/eval/report"
	"github.com/sriw-flow/sriw/expression"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/guard/settings"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	"github.com/sriw-flow/sriw/internal/numeric/scalar"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/train"
)

const (
	// leastBudget is the smallest at which the one-call estimate is tried.
	leastBudget = 30
	// Its runs together cost about oneCallShare times the samples that another method draws.
	oneCallShare        = 8
	leastRuns, mostRuns = 16, 200
)

// oneCall returns the method of package answer. Its settings are the nearest that a sampler of sets has.
func (c Comparison) oneCall() Method {
	s := c.plain().Settings
	s.Coupling = flow.Lattice
	return Method{Name: "one call", Settings: s, Budget: c.Sets * s.N}
}

// trial returns the budget at which the one-call estimate is measured, and the number of its runs.
func (c Comparison) trial() (budget, runs int) {
	allowed := oneCallShare * c.Repeats * c.Sampler.N
	budget = max(leastBudget, min(c.Sets*c.Sampler.N, allowed/leastRuns))
	return budget, min(max(allowed/budget, leastRuns), mostRuns)
}

func (c Comparison) oneCallNote() string {
	budget, runs := c.trial()
	note := fmt.Sprintf(`"one call" estimates straight from the model, and plans for itself. It ran %d times on a budget of %d`, runs, budget)
	switch own := c.Sets * c.Sampler.N; {
	case own < budget:
		return note + ", the least that suits it. Yours is smaller, so it is not advised: raise --sets."
	case own > budget:
		return note + ", since yours would take too long: raise --repeats to come closer."
	}
	return note + "."
}

// question asks for every f, of exactly the comparison's sampler.
func (c Comparison) question() answer.Question {
	q := answer.Question{
		Functions: map[string]expression.Batch{}, Solver: map[string]string{}, Costly: string(c.Costly),
		Threads: c.Sampler.Threads, Log: slog.New(slog.DiscardHandler),
	}
	for j, f := range c.Batches {
		name := fmt.Sprint("function ", j+1)
		q.F, q.Functions[name] = append(q.F, name), f
	}
	for _, setting := range settings.Of(&c.Sampler.Settings) {
		if c.Sampler.Model.Field != nil && setting.Is("solver") && !setting.Value.IsZero() {
			q.Solver[setting.Name] = setting.Text()
		}
	}
	return q
}

// tryOneCall measures the one-call estimate. It has no bias, so its error is taken from the spread of its runs: at a large
// budget the truth is no better than they are. It is then charged as much of the truth's error as the other rows are.
func (c Comparison) tryOneCall(ctx context.Context, m Method, t truth) (report.Row, error) {
	row, q := fill.NewRow(c.plain(), fill.Exact, m.Name), c.question()
	budget, runs := c.trial()
	n, count, start := float64(runs), float64(len(c.Batches)), time.Now()
	results := make([][]estimate.Result, len(c.Batches))
	var finished, evaluations, spent float64 // of a run, on average
	for i := range runs {
		q.Budget, q.Seed = budget, random.Derive(c.Sampler.Seed, random.Reference, i+1)
		e, err := answer.Ask(ctx, &model.Model{Model: c.Sampler.Model}, q)
		if err != nil {
			return row, err
		}
		for j, r := range e.Results {
			results[j] = append(results[j], r.Result)
		}
		finished, evaluations, spent = finished+float64(e.Plan.Levels[0].Samples)/n, evaluations+e.Plan.Evaluations/n, spent+e.Cost/n
		c.Training.Progress(train.Progress{Stage: m.Name, Done: i + 1, Total: runs})
	}
	row.Metrics["ms_per_set"] = fill.Point(1000 * time.Since(start).Seconds() / n / finished * float64(c.Sampler.N))
	ratios, held := make([]float64, runs), make([]float64, runs)
	var bias biasSum
	for j, own := range results {
		estimates := make([]float64, runs)
		for i, r := range own {
			if estimates[i] = r.Estimate; t.within(j, r) {
				held[i] += 1 / count
			}
		}
		mean, variance := stat.MeanVariance(estimates, nil)
		bias.add(mean-t.mean[j], variance/n+t.noise[j], t.variance[j])
		for i, x := range estimates {
			ratios[i] += (scalar.Square(x-mean)*n/(n-1)*finished/t.variance[j] + t.floor()*finished/spent) / count
		}
	}
	perSample, cost := metrics.Summarize(ratios), evaluations/finished/c.Sampler.Settings.Generator(c.Sampler.Model).Evaluations()
	row.Metrics["cost"], row.Metrics["bias"], row.Metrics["interval_coverage"] = fill.Point(cost), bias.metric(), metrics.Summarize(held)
	row.Metrics[errorPerSample], row.Metrics[errorPerEvaluation] = perSample, times(perSample, cost)
	row.Metrics[errorAtEqualCost] = row.Metrics[errorPerEvaluation]
	if c.Costly == CostlyF {
		row.Metrics[errorPerF] = times(perSample, spent/finished)
		row.Metrics[errorAtEqualCost] = row.Metrics[errorPerF]
	}
	return row, nil
}
