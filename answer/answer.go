// Package answer goes from a model and a question to an estimate with an interval, in one call.
// It plans for itself from a small pilot, and never spends more than its budget.
//
//	estimates, err := answer.Ask(ctx, m, answer.Question{F: []string{"x0 > 1"}, Budget: 1000})
//
// It passes many noises through cheap previews and few through the finished sampler, in a few large coupled groups.
// If f is the costly part it selects from pools instead, and if an event proves rare it tilts the noise towards it.
package answer

import (
	"cmp"
	"context"
	"log/slog"
	"math"
	"strconv"
	"strings"

	"github.com/sriw-flow/sriw/expression"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/guard/choice"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/runs"
)

// Question says what to estimate, and what that may cost. A zero field takes its default.
type Question struct {
	// F holds expressions, each of a number or an array. Event is a condition: the answer then
	// also has its probability, and each mean within it. Quantiles are asked of each f that is a number.
	F         []string
	Event     string
	Quantiles []float64
	// Functions, if set, holds functions of the model's states. An entry of F may be the name of one.
	Functions map[string]expression.Batch

	Budget int    `flag:"budget" help:"spend at most the cost of <N> finished samples" default:"200 for each condition" traits:"positive"`
	Error  string `flag:"error" help:"stop once half the interval's width is below <E>, such as 0.01 or 2%"`
	Costly string `flag:"costly" help:"whose evaluations the budget counts: model or f" default:"model"`
	Paired bool   `flag:"paired" help:"with --each, share the noise, and give each condition's difference from the first"`
	Out    string `flag:"out" help:"keep the finished samples in <FILE> (.csv, .npz or .safetensors)" traits:"file"`
	Shard  string `flag:"shard" help:"spend only part <I/N> of the budget, with I from 0; sriw merge joins the answers"`

	// Table, if set, names the rows that the answers of a flow of a table are checked against, in place of its own.
	Table string
	// Subspace, if set, holds the directions of the noise in which to search for a rare Event, as rows.
	Subspace [][]float32
	// Solver holds any of the settings solver, steps, shift and grid, as texts. With one, or if the model is a generator,
	// the answer is for exactly that sampler. With none it is for the flow itself, and its interval includes the solver's error.
	Solver map[string]string
	// Resume, if set, names a file in which a long run keeps its work, and from which the same question carries on.
	Resume string
	Seed   uint64
	// Threads is the number of goroutines. The default is one for each core.
	Threads int
	// Log takes notes. The default is slog's. Warnings are part of the answer.
	Log *slog.Logger
	// Progress, if set, is told what has been spent of what is planned, and the running estimate in words.
	Progress func(spent, planned int, running string)
}

// Budgets, in finished samples, where the question states none.
const (
	defaultBudget = 200
	rareBudget    = 20_000  // once an event has proved rare
	errorBudget   = 100_000 // when an error is asked for
	// leastBudget buys five groups, the fewest that give an interval of any use.
	leastBudget = 10
)

// Ask answers a question about a model. If it is interrupted, it may return the answer so far with the error.
func Ask(ctx context.Context, m *model.Model, q Question) (*runs.Estimates, error) {
	ctx = graph.Steady(ctx) // The weights are then packed once, and not for each draw.
	j, err := newJob(m, q)
	if err != nil {
		return nil, err
	}
	defer j.kept.close()
	if err := j.run(ctx); err != nil {
		return j.stop(ctx, err)
	}
	if err := j.kept.commit(j); err != nil {
		return j.answer(), err
	}
	j.forget()
	return j.answer(), nil
}

func (q Question) check(m *model.Model) error {
	switch {
	case len(q.F) == 0 && q.Event == "":
		return fault.Input("say what to estimate: --f, such as --f 'x0 > 1', or --event for a probability that may be small")
	case q.Paired && len(m.Conditions) < 2:
		return fault.Input("--paired compares conditions on the same noise, so it needs --each with two or more")
	case q.Quantiles != nil && len(q.F) == 0:
		return fault.Input("--quantile needs an --f to take it of")
	case q.Shard != "" && (q.Budget == 0 || q.Error != ""):
		return fault.Input("--shard divides a --budget, so it needs one, and cannot stop at an --error")
	case q.Subspace != nil && q.Event == "":
		return fault.Input("--subspace says where to search for a rare event, so it needs --event")
	case q.Budget < 0:
		return fault.Input("--budget is %d, but must be above 0", q.Budget)
	}
	for _, level := range q.Quantiles {
		if !(level > 0 && level < 1) {
			return fault.Input("--quantile is %v, but must lie between 0 and 1, as 0.5 does for the median", level)
		}
	}
	return cmp.Or(choice.Check("costly part", cmp.Or(q.Costly, "model"), "model", "f"), q.checkTable(m))
}

// goal is the error that is asked for. Its zero value asks for none.
type goal struct {
	size     float64
	relative bool
}

func parseGoal(text string) (g goal, err error) {
	if text == "" {
		return g, nil
	}
	digits, relative := strings.CutSuffix(strings.TrimSpace(text), "%")
	size, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
	if err != nil || !(size > 0) || math.IsInf(size, 0) {
		return g, fault.Input("--error is %.40q, but takes a number above 0, such as 0.01, or a share of the estimate, such as 2%%", text)
	}
	if relative {
		size /= 100
	}
	return goal{size, relative}, nil
}

// at returns the half-width that is asked of an estimate.
func (g goal) at(estimate float64) float64 {
	if g.relative {
		return g.size * math.Abs(estimate)
	}
	return g.size
}
