package runs

import (
	"fmt"
	"math"
	"strings"

	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/expression"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/joint"
)

// String returns the estimates as the command prints them.
func (e *Estimates) String() string {
	var b strings.Builder
	if e.Each != nil {
		e.printEach(&b)
	}
	if e.Event != nil {
		e.Event.print(&b)
		printOwn(&b, e.Event.Table)
	}
	for _, r := range e.Results {
		if r.Conditional != nil {
			fmt.Fprintf(&b, "E[%s | event]\n", text.Printable(r.F))
			e.printMean(&b, *r.Conditional)
			printOwn(&b, r.TableConditional)
		}
		if r.Array != nil && r.Array.Conditional != nil {
			fmt.Fprintf(&b, "E[%s | event]\n", text.Printable(r.F))
			r.Array.Conditional.print(&b)
		}
		if e.Event == nil || !expression.Same(r.F, e.Event.Event) {
			e.printResult(&b, r)
		}
		for _, q := range r.Quantiles {
			fmt.Fprintf(&b, "  %-13s %s\n", fmt.Sprint("quantile ", q.Q), withInterval(q.Estimate, q.CI95))
		}
	}
	if e.Plan != nil {
		return strings.TrimSpace(b.String()+strings.TrimSpace(e.Plan.Summary)+"\n"+e.Covers) + e.tableText()
	}
	fmt.Fprintf(&b, "%d × %d samples: %s", e.Sets, e.N, e.weightsText())
	if e.Run != nil && e.Run.Reading.String() != "" {
		fmt.Fprintf(&b, "\nDrawn from %s with %s", text.Printable(e.Run.Model), text.Printable(e.Run.Reading.String()))
	}
	if e.CI95 != nil || e.Array != nil && e.Array.CI95 != nil || e.Event != nil && e.Event.CI95 != nil {
		lines := strings.NewReplacer("measures. ", "measures.\n", ". It is conservative", ".\nIt is conservative")
		if e.Run.tilted() {
			lines = strings.NewReplacer(". It ", ".\nIt ", ". The tilt ", ".\nThe tilt ")
		}
		fmt.Fprintf(&b, "\n%s", lines.Replace(e.Covers))
	}
	return b.String() + e.tableText()
}

func (e *Estimates) weightsText() string {
	if e.Run.tilted() {
		return fmt.Sprintf("a tilt's exact weights, with the mean %.3g", e.MeanWeight)
	}
	weights := fmt.Sprintf("mean weight %.4g, effective sample size %.1f", e.MeanWeight, e.ESS)
	switch {
	case e.weighted && e.Run != nil && e.Run.Weights == joint.Exact:
		return weights + ", exact weights"
	case e.weighted && e.ParetoK != nil:
		return fmt.Sprintf("%s, the weights' Pareto k̂ %.2f", weights, *e.ParetoK)
	}
	return weights
}

func plusMinus(stderr *float64) string {
	if stderr == nil {
		return ""
	}
	return fmt.Sprintf(" ± %.3g (standard error)", *stderr)
}

func withInterval(value float64, interval *[2]float64) string {
	if interval == nil {
		return fmt.Sprintf("%.6g, with no interval", value)
	}
	return fmt.Sprintf("%.6g, 95%% interval %.6g to %.6g", value, interval[0], interval[1])
}

func printUnseen(b *strings.Builder, interval *[2]float64) {
	fmt.Fprintln(b, "  estimate      none")
	if interval != nil {
		fmt.Fprintf(b, "  upper bound   %.3g, since no sample is in the event\n", interval[1])
	}
}

func (r *EventResult) print(b *strings.Builder) {
	fmt.Fprintf(b, "P[%s]\n", text.Printable(r.Event))
	if r.Estimate == nil {
		printUnseen(b, r.CI95)
		return
	}
	digits := 4
	if gap := 1 - *r.Estimate; gap > 0 && gap < 0.01 { // What is left of 1 keeps its own digits.
		digits = min(15, 3+int(-math.Log10(gap)))
	}
	fmt.Fprintf(b, "  estimate      %.*g%s\n", digits, *r.Estimate, plusMinus(r.StdErr))
	if r.CI95 != nil {
		fmt.Fprintf(b, "  95%% interval  %.*g to %.*g\n", digits, r.CI95[0], digits, r.CI95[1])
	}
	if r.Hits == 0 {
		return
	}
	fmt.Fprintf(b, "  in the event  %d of the samples, which count as %.0f; the largest gives %.1f%% of the estimate\n",
		r.Hits, r.EffectiveHits, 100*r.LargestShare)
}

func (e *Estimates) printMean(b *strings.Builder, r estimate.Result) {
	fmt.Fprintf(b, "  estimate      %.6g%s\n", r.Estimate, plusMinus(r.StdErr))
	if r.CI95 == nil {
		return
	}
	fmt.Fprintf(b, "  95%% interval  %.6g to %.6g", r.CI95[0], r.CI95[1])
	if r.BiasBound > 0 && e.Plan != nil {
		fmt.Fprintf(b, ", with %.2g on each side for the solver's error", r.BiasBound)
	} else if r.BiasBound > 0 {
		fmt.Fprintf(b, ", with %.3g on each side for the weights' bias", r.BiasBound)
	}
	if r.MissingMass > 0 {
		fmt.Fprintf(b, ", widened for the %.0f%% of the mass that the weights do not account for", 100*r.MissingMass)
	}
	fmt.Fprintln(b)
}

func (e *Estimates) printResult(b *strings.Builder, r Result) {
	fmt.Fprintf(b, "E[%s]\n", text.Printable(r.F))
	switch {
	case r.Array != nil:
		r.Array.print(b)
	case r.NoEstimate:
		printUnseen(b, r.CI95)
	default:
		e.printMean(b, r.Result)
		printOwn(b, r.Table)
	}
	if r.Note != "" {
		fmt.Fprintf(b, "  %s\n", r.Note)
	}
	if e.Plan != nil || e.Run.tilted() || r.NoEstimate { // A tilt's estimate is the plain one.
		return
	}
	if r.TailK != nil {
		fmt.Fprintf(b, "  tail of w·f   Pareto k̂ %.2f\n", *r.TailK)
	}
	if r.Plain != nil {
		fmt.Fprintf(b, "  plain         %.6g%s, without normalising the weights\n", *r.Plain, plusMinus(r.PlainStdErr))
	}
	if r.BreakEvenSets != nil {
		fmt.Fprintf(b, "  If the bias is that large, unbiased sampling (--pool 32, or --objective none) "+
			"is the better choice from a budget of %v × %d samples.\n", *r.BreakEvenSets, e.N)
	}
}
