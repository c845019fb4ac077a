package joint

import (
	"context"
	"fmt"

	"github.com/sriw-flow/sriw/divergence"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/numeric/random"
)

// Weighting names an estimator of log w = log p(x) − log p″(x), where p″ is the
// density of the flow v + r. The empty name means Trajectory.
type Weighting string

// The estimators.
const (
	// Trajectory integrates along each sample's own path (the paper's Theorem 2).
	Trajectory Weighting = "trajectory"
	// Fixed integrates at the final sample (Theorem 1). It evaluates the model
	// as often again as sampling did.
	Fixed Weighting = "fixed"
	// Likelihood integrates both flows backward from the final sample, with
	// their divergences. It needs no score, but the model must be Differentiable.
	Likelihood Weighting = "likelihood"
	// Unweighted computes no weights, even if there is a residual.
	Unweighted Weighting = "none"
	// Exact names the weights of a pool or a tilt, which follow from known probabilities and need no residual.
	Exact Weighting = "exact"
)

// Estimator computes weights in a way of its own, from finished sets.
type Estimator interface {
	// LogWeights returns a log weight for each sample. Several goroutines may call it at once.
	LogWeights(ctx context.Context, sets *Samples) ([]float64, error)
}

// addWeights adds one stage's share of
//
//	d log w/dt = ∇·r + s″·r + sign·(s″ − s)·drift
//
// which is Theorem 1 for +v as the drift, and Theorem 2 for −u. The score s″
// of v + r follows from the path that the residual was trained on.
func (w *stepper) addWeights(x []float32, s linear, drift []float32, sign float64, at flow.Stage) error {
	if err := w.residual.Evaluate(w.r, w.div, x, at.T, w.probes); err != nil {
		return err
	}
	a, b := w.Model.Path.At(at.T).Score()
	for row, rate := range w.div {
		for i := row * w.dim; i < (row+1)*w.dim; i++ {
			r := float64(w.r[i])
			marginal := a*float64(x[i]) + b*(float64(w.v[i])+r)
			rate += marginal*r + sign*(marginal-s.at(i))*float64(drift[i])
		}
		w.out.LogWeights[row] += rate * at.OpenDt
	}
	return nil
}

// finishWeights runs the estimators that need the final samples, and checks the result.
func (w *stepper) finishWeights(ctx context.Context) error {
	if err := w.finalWeights(ctx); err != nil {
		return fmt.Errorf("computing weights: %w", err)
	}
	for row, logWeight := range w.out.LogWeights {
		if !isFinite(logWeight) {
			return fmt.Errorf("the log weight of %s is %v", w.name(row), logWeight)
		}
	}
	return nil
}

// finalWeights runs the named estimator, and then the sampler's own.
func (w *stepper) finalWeights(ctx context.Context) (err error) {
	switch w.weights {
	case Fixed:
		err = w.fixedWeights(ctx)
	case Likelihood:
		err = w.likelihoodWeights(ctx)
	}
	if err != nil || w.Estimator == nil {
		return err
	}
	if w.out.LogWeights, err = w.Estimator.LogWeights(ctx, w.out); err != nil {
		return err
	}
	if len(w.out.LogWeights) != w.sets*w.N {
		return fmt.Errorf("the estimator gave %d weights for %d samples", len(w.out.LogWeights), w.sets*w.N)
	}
	return nil
}

// fixedWeights takes its times from the solver, as if for a state that does not move.
func (w *stepper) fixedWeights(ctx context.Context) error {
	return w.Solver.Integrate(ctx, w.grid, nil, func(_, _ []float32, at flow.Stage) error {
		if at.OpenDt == 0 {
			return nil
		}
		s, err := w.evaluate(ctx, w.out.X, at.T)
		if err != nil {
			return fmt.Errorf("step %d: %w", at.Step, err)
		}
		return w.addWeights(w.out.X, s, w.v, 1, at)
	})
}

// planWeights prepares the divergences that the estimator needs.
func (p *plan) planWeights() (err error) {
	if p.Residual == nil || p.weights == Unweighted {
		p.weights = Unweighted
		return nil
	}
	if p.weights != Likelihood {
		p.residual, err = divergence.New(p.Residual, p.Divergence)
		return err
	}
	v, ok := p.Model.Field.(flow.Differentiable)
	if !ok {
		return fault.Input("likelihood weights need the divergence of the model, which a black box does not give: use trajectory weights")
	}
	sum := flow.FromGraph(p.dim, func(x, t *graph.Node) *graph.Node { return v.Graph(x, t).Add(p.Residual.Graph(x, t)) })
	for i, field := range []flow.Differentiable{v, sum} {
		if p.flows[i], err = divergence.New(field, p.Divergence); err != nil {
			return err
		}
	}
	return nil
}

// likelihoodWeights gives both flows the same probes, so that most of Hutchinson's noise cancels.
func (w *stepper) likelihoodWeights(ctx context.Context) error {
	for i, sign := range []float64{1, -1} {
		w.restartProbes()
		logP, err := w.flows[i].LogLikelihood(ctx, w.out.X, w.grid, w.Solver, w.probes)
		if err != nil {
			return err
		}
		for row := range logP {
			w.out.LogWeights[row] += sign * logP[row]
		}
	}
	return nil
}

func (w *stepper) restartProbes() {
	w.probes = w.probes[:0]
	for i := range w.sets {
		w.probes = append(w.probes, random.New(w.Seed, random.Probes, w.out.First+i))
	}
}
