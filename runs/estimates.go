package runs

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/samples"
)

// Result is the estimate of one f.
type Result struct {
	F string `json:"f"`
	estimate.Result
}

// Estimates answers a Question. Its top level repeats the first result.
type Estimates struct {
	Result
	MeanWeight float64  `json:"mean_weight"`
	ESS        float64  `json:"ess"`
	ParetoK    *float64 `json:"pareto_k"`
	Sets       int      `json:"sets"`
	N          int      `json:"n"`
	Warnings   []string `json:"warnings"`
	Results    []Result `json:"results"`
	Run        *Record  `json:"run"`
	// Covers says in words what the intervals are for.
	Covers string `json:"interval_covers"`
	// Skipped names the columns of a table of values that hold no numbers.
	Skipped []string `json:"-"`

	weighted bool
}

// scopeOf says what an interval is for: the solver's error is in every sample, so no number of sets shows it.
func scopeOf(run *Record) string {
	const bias = "It leaves out the solver's own bias, which sriw compare measures."
	if run == nil {
		return "An interval is for the flow as discretised when these samples were drawn. " + bias
	}
	steps := run.Settings.Steps
	if run.Settings.Grid != nil {
		steps = len(run.Settings.Grid) - 1
	}
	return fmt.Sprintf("An interval is for the flow as discretised (solver %s, steps %d). %s",
		text.Printable(string(cmp.Or(run.Settings.Solver, flow.Euler))), steps, bias)
}

// populationCaveat says that a flow is not the population from which its table was drawn. Only a flow that
// was trained on a table records the kinds or the names of its columns. Of some other files it cannot be told.
func populationCaveat(run *Record, h samples.Header) string {
	const caveat = "for the flow, not for the population behind the table: " +
		"it leaves out the table's own sampling error and any misfit of the flow."
	named := h.Kinds != nil || h.Columns != nil
	switch {
	case run != nil && named:
		return " It is " + caveat
	case named, run != nil && h.Shape == nil && strings.HasSuffix(run.Model, ".safetensors"):
		return " If a table trained the flow, the interval is " + caveat
	}
	return ""
}

// String returns the estimates as the command prints them.
func (e *Estimates) String() string {
	var b strings.Builder
	plusMinus := func(stderr *float64) string {
		if stderr == nil {
			return ""
		}
		return fmt.Sprintf(" ± %.3g (standard error)", *stderr)
	}
	for _, r := range e.Results {
		fmt.Fprintf(&b, "E[%s]\n  estimate      %.6g%s\n", text.Printable(r.F), r.Estimate, plusMinus(r.StdErr))
		if r.CI95 != nil {
			fmt.Fprintf(&b, "  95%% interval  %.6g to %.6g", r.CI95[0], r.CI95[1])
			if r.BiasBound > 0 {
				fmt.Fprintf(&b, ", with %.3g on each side for the weights' bias", r.BiasBound)
			}
			if r.MissingMass > 0 {
				fmt.Fprintf(&b, ", widened for the %.0f%% of the mass that the weights do not account for", 100*r.MissingMass)
			}
			fmt.Fprintln(&b)
		}
		if r.TailK != nil {
			fmt.Fprintf(&b, "  tail of w·f   Pareto k̂ %.2f\n", *r.TailK)
		}
		if r.Plain != nil {
			fmt.Fprintf(&b, "  plain         %.6g%s, without normalising the weights\n", *r.Plain, plusMinus(r.PlainStdErr))
		}
		if r.BreakEvenSets != nil {
			fmt.Fprintf(&b, "  If the bias is that large, unbiased sampling (--pool 32, or --objective none) "+
				"is the better choice from a budget of %v × %d samples.\n", *r.BreakEvenSets, e.N)
		}
	}
	fmt.Fprintf(&b, "%d × %d samples: mean weight %.4g, effective sample size %.1f", e.Sets, e.N, e.MeanWeight, e.ESS)
	if exact := e.Run != nil && e.Run.Weights == joint.Exact; e.weighted && exact {
		fmt.Fprint(&b, ", exact weights")
	} else if e.weighted && e.ParetoK != nil {
		fmt.Fprintf(&b, ", the weights' Pareto k̂ %.2f", *e.ParetoK)
	}
	if e.Run != nil && e.Run.Reading.String() != "" {
		fmt.Fprintf(&b, "\nDrawn from %s with %s", text.Printable(e.Run.Model), text.Printable(e.Run.Reading.String()))
	}
	if e.CI95 != nil {
		fmt.Fprintf(&b, "\n%s", strings.ReplaceAll(e.Covers, "measures. ", "measures.\n"))
	}
	return b.String()
}
