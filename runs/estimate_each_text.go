package runs

import (
	"fmt"
	"strings"
	"text/tabwriter"

	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/expression"
	"github.com/sriw-flow/sriw/internal/formats/text"
)

// printEach prints a table for each f, quantile and difference, with a row for each condition.
func (e *Estimates) printEach(b *strings.Builder) {
	if e.Event != nil {
		e.printTable(b, "P["+e.Event.Event+"]", func(c ConditionEstimates) *Result {
			if c.Event == nil {
				return nil
			}
			r := resultOf("", c.Event.Probability)
			r.Table = c.Event.Table
			return &r
		})
	}
	for j, r := range e.Results {
		title := "P[" + r.F + "]"
		if e.Event == nil || !expression.Same(r.F, e.Event.Event) {
			title = "E[" + r.F + "]"
			e.printTable(b, title, func(c ConditionEstimates) *Result { return at(c.Results, j) })
		}
		if r.NoEstimate && r.Conditional != nil {
			e.printTable(b, "E["+r.F+" | event]", func(c ConditionEstimates) *Result {
				if own := at(c.Results, j); own != nil && own.Conditional != nil {
					return &Result{Result: *own.Conditional, Table: own.TableConditional}
				}
				return nil
			})
		}
		for k, q := range r.Quantiles {
			e.printTable(b, fmt.Sprintf("The %v quantile of %s", q.Q, r.F), func(c ConditionEstimates) *Result {
				if own := at(c.Results, j); own != nil && k < len(own.Quantiles) {
					return &Result{Result: estimate.Result{Estimate: own.Quantiles[k].Estimate, CI95: own.Quantiles[k].CI95}}
				}
				return nil
			})
		}
		title = fmt.Sprintf("%s less that under %.60s, on the same noise", title, e.Each[0].Condition)
		e.printTable(b, title, func(c ConditionEstimates) *Result { return at(c.Differences, j) })
	}
	fmt.Fprintf(b, "Over all %d conditions:\n", len(e.Each))
}

func at(results []Result, j int) *Result {
	if j >= len(results) {
		return nil
	}
	return &results[j]
}

// printTable prints a row for each condition that has a result, and nothing if none has.
func (e *Estimates) printTable(b *strings.Builder, title string, of func(c ConditionEstimates) *Result) {
	w := tabwriter.NewWriter(b, 0, 0, 2, ' ', 0)
	head := text.Printable(title) + "\n  condition\testimate\t95% interval\n"
	for _, c := range e.Each {
		r := of(c)
		if r == nil {
			continue
		}
		value, interval := fmt.Sprintf("%.6g", r.Estimate), "none"
		if r.CI95 != nil {
			interval = fmt.Sprintf("%.6g to %.6g", r.CI95[0], r.CI95[1])
		}
		if r.Array != nil {
			value, interval = r.Array.cells()
		} else if r.NoEstimate {
			value = "none"
		}
		if r.Table != nil {
			head, interval = strings.Replace(head, "interval\n", "interval\tthe table\n", 1), interval+"\t"+ownText(r.Table)
		}
		fmt.Fprintf(w, "%s  %.60s\t%s\t%s\n", head, text.Printable(c.Condition), value, interval)
		head = ""
	}
	_ = w.Flush() // A builder takes every write.
}
