package runs

import (
	"context"
	"fmt"
	"slices"

	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/samples"
)

// Question says what to estimate: some expressions, or else values that were scored elsewhere.
type Question struct {
	F       []string `flag:"f" help:"an <EXPRESSION> of the coordinates, in which true counts as 1" traits:"repeated"`
	Values  string   `flag:"values" help:"a table <FILE> with the columns set, sample and one or more values" traits:"file"`
	Columns string   `flag:"columns" help:"columns of --values to use, as <A,B>" default:"all that hold numbers"`
}

// Estimate answers a question from a file of samples, of any size. The file's record gives the bound on the weights' bias.
func Estimate(ctx context.Context, path string, q Question) (*Estimates, error) {
	if (len(q.F) > 0) == (q.Values != "") {
		return nil, fault.Input("give either --f, such as --f 'x0 > 1', or --values")
	}
	file, values, err := evaluate(ctx, path, q.F)
	if err != nil {
		return nil, err
	}
	record, err := recordOf(path, file.Header)
	if err != nil {
		return nil, err
	}
	e := &Estimates{Sets: file.Sets, N: file.N, Run: record, weighted: file.Weighted}
	e.Covers = scopeOf(record) + populationCaveat(record, file.Header)
	names := q.F
	if q.Values != "" {
		if names, values, e.Skipped, err = file.Match(q.Values, q.Columns); err != nil {
			return nil, err
		}
	}

	// From here on the coordinates play no part.
	sets := &samples.Samples{First: file.FirstSet, N: file.N, Dim: 1, X: make([]float32, file.Sets*file.N), LogWeights: file.LogWeights}
	d, err := estimate.Diagnose(sets)
	if err != nil {
		return nil, err
	}
	e.MeanWeight, e.ESS, e.ParetoK = d.MeanWeight, d.ESS, d.ParetoK
	bias, doubts := biasOf(record, file.Weighted)
	for i, name := range names {
		r, err := estimate.Mean(sets, values[i], bias)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		e.Results = append(e.Results, Result{name, r})
		for _, warning := range r.Warnings {
			doubts = append(doubts, name+": "+warning)
		}
	}
	e.Result = e.Results[0]
	e.Warnings = append([]string{}, slices.Concat(file.Notes, doubts, d.Warnings)...)
	return e, nil
}

// evaluate returns a file of samples with only its weights, and the value of each expression at each sample.
func evaluate(ctx context.Context, path string, texts []string) (*samples.File, [][]float64, error) {
	var formulas []*estimate.Formula
	var weights []float64
	values, started := make([][]float64, len(texts)), false
	file, err := samples.Scan(path, func(h samples.Header, x, logWeights []float64) (err error) {
		if !started {
			if formulas, err = formulasFor(texts, h); err != nil {
				return err
			}
			started = true
		}
		weights = append(weights, logWeights...)
		for i, f := range formulas {
			values[i] = slices.Grow(values[i], h.Sets*h.N-len(values[i]))
			for row := range slices.Chunk(x, h.Dim) {
				value, err := f.At(row)
				if err != nil {
					return err
				}
				values[i] = append(values[i], value)
			}
		}
		return ctx.Err()
	})
	if err != nil {
		return nil, nil, err
	}
	file.LogWeights = weights
	return file, values, nil
}

// formulasFor compiles the expressions for a file's samples, if their values fit in memory.
func formulasFor(texts []string, h samples.Header) ([]*estimate.Formula, error) {
	most := min(limit.EstimateSamples, limit.HeldValues/max(1, len(texts)))
	if err := memory.Range("the number of samples", h.Sets*h.N, 1, most); err != nil {
		return nil, err
	}
	return compile(texts, estimate.Scope{Columns: h.Names(), Kinds: h.Kinds})
}

// biasOf returns the bound on the bias of some samples, and any reasons to doubt it.
func biasOf(run *Record, weighted bool) (float64, []string) {
	const omitted = ", so the interval leaves their bias out"
	const poolAdvice = "sample with --pool 32 for exact weights"
	switch {
	case run == nil && weighted:
		return 0, []string{"nothing says how these weights were made (keep FILE.json beside a CSV file)" + omitted}
	case run == nil:
		return 0, []string{"nothing says how these samples were drawn: " +
			"without weights, the estimate is biased if they repelled each other"}
	case run.Weights == joint.Exact && !weighted:
		return 0, []string{"these samples were chosen from a pool, but the file has lost their weights" + omitted}
	case run.Weights == joint.Exact, !run.Settings.Repels() && !weighted:
		return 0, nil
	case !weighted:
		return 0, []string{"these samples repelled each other but have no weights" + omitted +
			": " + poolAdvice + ", or train a residual, or sample with --objective none"}
	case run.Check == nil:
		return 0, []string{fmt.Sprintf("%s weights were not checked%s: %s, or run train-residual with --weights %[1]s",
			run.Weights, omitted, poolAdvice)}
	}
	return run.Check.Bias, estimate.Concerns(*run.Check)
}
