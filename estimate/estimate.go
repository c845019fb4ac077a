// Package estimate turns weighted samples into an expectation, with an
// interval that allows for the bias of learned weights, and diagnostics.
//
//	values, err := estimate.Values(samples, f)
//	result, err := estimate.Mean(samples, values, residual.Check.Bias)
//	fmt.Println(result.Estimate, result.CI95)
//
// The samples of a set are dependent, so standard errors are taken across sets.
// Rare, Conditional and PlainMean are for rare events, and for the samples of a tilt.
package estimate

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sriw-flow/sriw/expression"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/numeric/weights"
	"github.com/sriw-flow/sriw/samples"
)

// Result is an estimate of E[f(X)]. A nil field could not be computed, and a warning says why.
type Result struct {
	// Estimate is the self-normalised Σ w·f / Σ w.
	Estimate float64  `json:"estimate"`
	StdErr   *float64 `json:"stderr"`
	// CI95 is a 95% interval for sampling error, widened for BiasBound or MissingMass.
	// It is for the flow as discretised, and so leaves out the solver's own bias.
	CI95 *[2]float64 `json:"ci95"`
	// Plain is the mean of w·f, which relies on the weights' scale.
	Plain       *float64 `json:"plain"`
	PlainStdErr *float64 `json:"plain_stderr"`
	// BiasBound is the bias that the weights may leave, in the units of f.
	BiasBound float64 `json:"bias_bound"`
	// BreakEvenSets is the number of sets from which independent sampling has
	// the lower squared error, if the bias is at its bound. It is nil without a bias.
	BreakEvenSets *float64 `json:"break_even_sets"`
	// MissingMass is the share of the distribution that weights with a mean far from 1 do not account for.
	MissingMass float64 `json:"missing_mass"`
	// TailK is the Pareto k̂ of the heavier tail of w·(f − Estimate). It is nil, with no
	// warning, for 20 samples or fewer and for an f of few values.
	TailK    *float64 `json:"tail_k"`
	Warnings []string `json:"warnings"`
}

// Values returns f at each sample.
func Values(s *samples.Samples, f expression.Function) ([]float64, error) {
	if err := s.Check(); err != nil {
		return nil, err
	}
	return f.Batch(s.Dim)(context.Background(), s.X)
}

func notFinite(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }

func finite(x float64) *float64 {
	if notFinite(x) {
		return nil
	}
	return &x
}

// moments describes a weighted mean.
type moments struct {
	mean, spread float64 // of f
	stderr       float64 // of the mean, by the delta method across sets; NaN for one set
	skewness     float64 // of the mean
}

func weightedMoments(w, values []float64, n int) (m moments) {
	m.mean = min(max(floats.Dot(w, values), slices.Min(values)), slices.Max(values))
	var squares, cubes float64
	for first := 0; first < len(w); first += n {
		var residual float64
		for i := first; i < first+n; i++ {
			gap := values[i] - m.mean
			residual, m.spread = residual+w[i]*gap, m.spread+w[i]*gap*gap
		}
		squares, cubes = squares+residual*residual, cubes+residual*residual*residual
	}
	if squares < 1e-28*m.spread { // The sets agree, but for rounding.
		squares = 0
	}
	sets := float64(len(w) / n)
	m.spread, m.stderr = math.Sqrt(m.spread), math.Sqrt(squares*(sets/(sets-1)))
	if skewness := cubes / math.Pow(squares, 1.5); !notFinite(skewness) {
		m.skewness = skewness
	}
	return m
}

// sumError returns the standard error, across sets, of the sum of term(i) over all samples.
func sumError(sets, n int, term func(i int) float64) float64 {
	sums := make([]float64, sets)
	for i := range sets * n {
		sums[i/n] += term(i)
	}
	floats.AddConst(-floats.Sum(sums)/float64(sets), sums)
	return floats.Norm(sums, 2) * math.Sqrt(float64(sets)/float64(sets-1))
}

// Mean estimates E[f(X)] from f's value at each sample. bias bounds the bias of
// the weights, in standard deviations of f: it is the Bias of a residual's
// check, or 0 for samples that do not repel and for exact weights.
func Mean(s *samples.Samples, values []float64, bias float64) (Result, error) {
	if err := s.Check(); err != nil {
		return Result{}, err
	}
	if len(values) != s.Sets()*s.N || !(bias >= 0 && bias <= 1e50) {
		return Result{}, fault.Input("got %d values for %d samples, and the bias bound %v", len(values), s.Sets()*s.N, bias)
	}
	if i := slices.IndexFunc(values, func(v float64) bool { return !(math.Abs(v) <= 1e100) }); i >= 0 {
		return Result{}, badValue(s, i, values[i])
	}
	w, logMean := weights.Shares(s.LogWeights, s.Sets()*s.N)
	m, sets := weightedMoments(w, values, s.N), s.Sets()
	r := Result{
		Estimate: m.mean, StdErr: finite(m.stderr), BiasBound: bias * m.spread, Warnings: []string{}, Plain: finite(m.mean * math.Exp(logMean)),
		PlainStdErr: finite(math.Exp(logMean) * sumError(sets, s.N, func(i int) float64 { return w[i] * values[i] })),
	}
	if r.Plain == nil {
		r.warnf("the plain estimate is too large to hold, because the weights are")
	}
	if sets == 1 {
		r.warnf(oneSet)
		return r, nil
	}
	noise := weightNoise(w, s.N)
	if bias > 0 { // The weights are learned, so a mean far from 1 gets no benefit of the doubt.
		noise = 0
	}
	r.MissingMass = missingMass(logMean, noise)
	seen := rank(w, values)
	r.setInterval(m, seen, bias, sets)
	r.examineValues(seen)
	if r.BiasBound > 0 { // σ²/(n·S) = variance of one set/S + bias², solved for S
		gain := m.spread*m.spread/float64(s.N) - m.stderr*m.stderr*float64(sets)
		r.BreakEvenSets = finite(max(1, math.Ceil(gain/(r.BiasBound*r.BiasBound))))
	}
	return r, nil
}

const oneSet = "one set gives no standard error and no interval, because its samples are not independent: " +
	"draw at least 2 sets, and better 20"

func badValue(s *samples.Samples, i int, value float64) error {
	return fault.Input("f is %v at sample %d of set %d, but must be finite and within ±1e100", value, i%s.N, s.First+i/s.N)
}

func (r *Result) warnf(format string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
}
