package runs

import (
	"fmt"
	"regexp"
	"strings"
	"text/tabwriter"

	"github.com/sriw-flow/sriw/expression"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// ConditionEstimates is the answer for one of a run's conditions.
type ConditionEstimates struct {
	Condition string `json:"condition"`
	// Index counts the run's conditions from 0.
	Index   int          `json:"index"`
	Results []Result     `json:"results"`
	Event   *EventResult `json:"event,omitempty"`
	// Differences holds E[f] here less E[f] under the first condition, for each f, if the conditions shared their noise.
	Differences []Result `json:"differences,omitempty"`
}

// answerEach adds the answer for each condition that the samples hold, if their run had several.
func (e *Estimates) answerEach(x *estimator, names []string, values [][]float64) error {
	if e.Run == nil || e.Run.Conditions == nil {
		return nil
	}
	each, first, n := e.Run.Sets/len(e.Run.Conditions), x.sets.First, x.sets.N
	if each < 1 || first+e.Sets > each*len(e.Run.Conditions) {
		return fault.Input("the record of the samples' conditions is damaged")
	}
	var warnings conditionWarnings
	for index := first / each; index*each < first+e.Sets; index++ {
		from, to := max(index*each-first, 0), min((index+1)*each-first, e.Sets)
		own, part, ownValues := new(Estimates), *x, make([][]float64, len(values))
		if part.sets = x.sets.Slice(from, to); x.inside != nil {
			part.inside = x.inside[from*n : to*n]
		}
		for j := range values {
			ownValues[j] = values[j][from*n : to*n]
		}
		if err := own.answer(&part, names, ownValues); err != nil {
			return err
		}
		e.Each = append(e.Each, ConditionEstimates{Condition: e.Run.Conditions[index], Index: index, Results: own.Results, Event: own.Event})
		warnings.add(e.Run.Conditions[index], own.Warnings)
	}
	e.Warnings = warnings.lines() // Those of the mean over all conditions would mistake their differences for a heavy tail.
	return nil
}

// conditionWarnings gathers the warnings of many conditions. Those that differ only in their numbers count as one.
type conditionWarnings struct {
	first  []string
	counts map[string]int
	kinds  []string
}

var numbers = regexp.MustCompile(`[0-9][0-9.e+-]*`)

func (w *conditionWarnings) add(condition string, warnings []string) {
	if w.counts == nil {
		w.counts = map[string]int{}
	}
	for _, warning := range warnings {
		kind := numbers.ReplaceAllString(warning, "")
		if w.counts[kind]++; w.counts[kind] == 1 {
			w.kinds, w.first = append(w.kinds, kind), append(w.first, fmt.Sprintf("under %.60s, %s", condition, warning))
		}
	}
}

func (w *conditionWarnings) lines() (all []string) {
	for i, line := range w.first {
		if more := w.counts[w.kinds[i]] - 1; more > 0 {
			line += fmt.Sprintf(" (and likewise %d more times)", more)
		}
		all = append(all, line)
	}
	return all
}

// printEach prints a table for each f, with a row for each condition.
func (e *Estimates) printEach(b *strings.Builder) {
	table := func(title string, of func(c ConditionEstimates) Result) {
		w := tabwriter.NewWriter(b, 0, 0, 2, ' ', 0)
		fmt.Fprintf(w, "%s\n  condition\testimate\t95%% interval\n", title)
		for _, c := range e.Each {
			r, interval := of(c), "none"
			if r.CI95 != nil {
				interval = fmt.Sprintf("%.6g to %.6g", r.CI95[0], r.CI95[1])
			}
			fmt.Fprintf(w, "  %.60s\t%.6g\t%s\n", text.Printable(c.Condition), r.Estimate, interval)
		}
		_ = w.Flush() // A builder takes every write.
	}
	if e.Event != nil {
		table("P["+text.Printable(e.Event.Event)+"]", func(c ConditionEstimates) Result { return resultOf("", c.Event.Probability) })
	}
	for j, r := range e.Results {
		if e.Event == nil || !expression.Same(r.F, e.Event.Event) {
			table("E["+text.Printable(r.F)+"]", func(c ConditionEstimates) Result { return c.Results[j] })
		}
	}
	fmt.Fprintf(b, "Over all %d conditions:\n", len(e.Each))
}
