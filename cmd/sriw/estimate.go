package main

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/internal/formats/table"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/samples"
)

func expressionFlag(standard string) cli.Flag {
	return &cli.StringSliceFlag{Name: "f", DefaultText: standard, Usage: "an `EXPRESSION` of the coordinates, in which true counts as 1"}
}

func estimateCommand() *cli.Command {
	return command(&cli.Command{
		Name:  "estimate",
		Usage: "estimate E[f(X)] from samples, with an interval that allows for bias",
		Description: `Examples:
   sriw estimate --samples samples.csv --f 'x0 > 1.5' --f 'hypot(x0, x1)'
   sriw estimate --samples samples.npz --values ratings.csv`,
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "samples", TakesFile: true, Usage: "`FILE` from sriw sample (required)"},
			expressionFlag(""),
			&cli.StringFlag{Name: "values", TakesFile: true, Usage: "a table `FILE` with the columns set, sample and one or more values"},
			&cli.StringFlag{Name: "columns", DefaultText: "all that hold numbers", Usage: "columns of --values to use, as `A,B`"},
		},
	}, 0, 0, runEstimate)
}

// namedResult is the estimate of one f.
type namedResult struct {
	F string `json:"f"`
	estimate.Result
}

// estimates is the output of estimate. Its top level repeats the first result.
type estimates struct {
	namedResult
	MeanWeight float64       `json:"mean_weight"`
	ESS        float64       `json:"ess"`
	ParetoK    *float64      `json:"pareto_k"`
	Sets       int           `json:"sets"`
	N          int           `json:"n"`
	Warnings   []string      `json:"warnings"`
	Results    []namedResult `json:"results"`
	Run        *record       `json:"run"`
	// Covers says in words what the intervals are for.
	Covers string `json:"interval_covers"`

	weighted bool
}

func runEstimate(s *session) error {
	path, err := s.required("samples")
	if err != nil {
		return err
	}
	if s.IsSet("f") == s.IsSet("values") {
		return fault.Input("give either --f, such as --f 'x0 > 1', or --values")
	}
	file, values, err := s.evaluate(path)
	if err != nil {
		return err
	}
	run, err := recordOf(path, file.Header)
	if err != nil {
		return err
	}
	names := s.StringSlice("f")
	if s.IsSet("values") {
		if names, values, err = s.readValues(file); err != nil {
			return err
		}
	}
	// From here on the coordinates play no part.
	sets := &joint.Samples{First: file.FirstSet, N: file.N, Dim: 1, X: make([]float32, file.Sets*file.N), LogWeights: file.LogWeights}
	d, err := estimate.Diagnose(sets)
	if err != nil {
		return err
	}
	bias, doubts := biasOf(run, file.Weighted)
	out := estimates{MeanWeight: d.MeanWeight, ESS: d.ESS, ParetoK: d.ParetoK, Sets: file.Sets, N: file.N, Run: run}
	out.Covers, out.weighted = scopeOf(run), file.Weighted
	for i, name := range names {
		r, err := estimate.Mean(sets, values[i], bias)
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		out.Results = append(out.Results, namedResult{name, r})
		for _, warning := range r.Warnings {
			doubts = append(doubts, name+": "+warning)
		}
	}
	out.namedResult, out.Warnings = out.Results[0], s.warnAll(file.Notes, doubts, d.Warnings)
	return s.result(out, "%s", out.text())
}

// biasOf returns the bound on the bias of some samples, and any reasons to doubt it.
func biasOf(run *record, weighted bool) (float64, []string) {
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

// expressions compiles some texts for states with the given columns, which are nil for x0, x1, ….
func expressions(texts, columns []string, dim int) (functions []estimate.Function, err error) {
	if columns == nil {
		columns = table.DefaultNames(dim)
	}
	for _, text := range texts {
		f, err := estimate.Expression(text, columns)
		if err != nil {
			return nil, err
		}
		functions = append(functions, f)
	}
	return functions, nil
}

// evaluate returns a file of samples with only its weights, and the value of each --f at each sample.
func (s *session) evaluate(path string) (*samples.File, [][]float64, error) {
	var functions []estimate.Function
	var weights []float64
	texts := s.StringSlice("f")
	values, started := make([][]float64, len(texts)), false
	file, err := samples.Scan(path, func(h samples.Header, x []float32, logWeights []float64) (err error) {
		if !started {
			most := min(limit.EstimateSamples, limit.HeldValues/max(1, len(texts)))
			if err := limit.Range("the number of samples", h.Sets*h.N, 1, most); err != nil {
				return err
			}
			functions, err = expressions(texts, h.Columns, h.Dim)
		}
		weights, started = append(weights, logWeights...), true
		for i := 0; i < len(functions) && err == nil; i++ {
			var more []float64
			more, err = estimate.Values(&joint.Samples{N: h.N, Dim: h.Dim, X: x}, functions[i])
			values[i] = append(slices.Grow(values[i], h.Sets*h.N-len(values[i])), more...)
		}
		return cmp.Or(err, s.ctx().Err())
	})
	if err == nil {
		file.LogWeights = weights
	}
	return file, values, err
}

// readValues returns the name of each column of --values, and its value at each sample.
func (s *session) readValues(file *samples.File) (names []string, values [][]float64, err error) {
	t, err := table.Read(s.String("values"))
	if err != nil {
		return nil, nil, err
	}
	names, values, skipped, err := file.Match(s.String("values"), t, s.columnsFlag(t))
	if err == nil && skipped != nil {
		s.notef("Skipped as text or an index: %s.", listed(skipped))
	}
	return names, values, err
}
