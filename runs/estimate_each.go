package runs

import (
	"fmt"
	"regexp"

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
func (e *Estimates) answerEach(q question, names []string) error {
	if e.Run == nil || e.Run.Conditions == nil {
		return nil
	}
	each, first := e.Run.Sets/len(e.Run.Conditions), q.sets.First
	if each < 1 || first+e.Sets > each*len(e.Run.Conditions) {
		return fault.Input("the record of the samples' conditions is damaged")
	}
	var warnings conditionWarnings
	var base question // the first condition, if its noise is that of the others
	for index := first / each; index*each < first+e.Sets; index++ {
		var sets []int
		for set := max(index*each-first, 0); set < min((index+1)*each-first, e.Sets); set++ {
			sets = append(sets, set)
		}
		own, part := new(Estimates), q.take(sets)
		if err := own.answer(part, names); err != nil {
			return err
		}
		c := ConditionEstimates{Condition: e.Run.Conditions[index], Index: index, Results: own.Results, Event: own.Event}
		if whole := e.Run.Paired && len(sets) == each; whole && index == 0 {
			base = part
		} else if whole && base.estimator != nil {
			var err error
			if c.Differences, err = part.differences(base, names); err != nil {
				return err
			}
		}
		e.Each = append(e.Each, c)
		warnings.add(c.Condition, own.Warnings)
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
