package answer

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/sriw-flow/sriw/internal/numeric/scalar"
	"github.com/sriw-flow/sriw/rare"
	"github.com/sriw-flow/sriw/runs"
)

// plan says what was chosen, and what that saved.
func (j *job) plan() *runs.Plan {
	p := &runs.Plan{
		Method: "coupling", For: "sampler", Costly: cmp.Or(j.Costly, "model"),
		Coupling: j.levels.Coupling(), Groups: j.Ledger.Groups, Search: j.Searched,
		Evaluations: j.Evaluations, Shard: j.shard, Budget: j.Budget, History: j.History,
	}
	if j.ladder.flow {
		p.For = "flow"
	}
	var counts []string
	for level, count := range slices.Backward(j.Seen) {
		if count > 0 {
			p.Levels = append(p.Levels, runs.Level{Evaluations: j.ladder.levels[level].Evaluations(), Samples: count})
			counts = append(counts, j.levelText(level, count))
		}
	}
	how := fmt.Sprintf("%d groups of %s noise", p.Groups, p.Coupling)
	switch {
	case j.Tilt != nil:
		p.Method, how = "tilt", fmt.Sprintf("a search for the event that cost %.0f, then %d groups of tilted noise", j.Searched, p.Groups)
		if j.Screen != nil {
			how += fmt.Sprintf(", screened by %d previews for each sample", rare.ScreenFactor)
		}
	case j.costlyF() && j.copies == 1:
		p.Method, how = "pool", fmt.Sprintf("%d sets, each selected from a pool of %d times its size", p.Groups, poolFactor)
	case j.Ledger.Foretold:
		p.Method = "levels"
	}
	p.Independent = j.independent()
	saved := "."
	if p.Independent > 0 {
		saved = fmt.Sprintf(". Independent sampling would need about %s for this standard error, %s times as much.",
			rounded(p.Independent), rounded(p.Independent/j.Spent))
	}
	unit := "finished samples"
	if j.costlyF() {
		unit = fmt.Sprintf("evaluations of f, and the model's of %.0f samples", j.Evaluations/j.ladder.unit)
	}
	p.Summary = fmt.Sprintf("Plan: %s; with the pilot, %s.\nCost: %.0f %s%s", how, strings.Join(counts, ", "), j.Spent, unit, saved)
	return p
}

func (j *job) levelText(level, count int) string {
	cost := j.ladder.levels[level].Evaluations()
	switch {
	case j.ladder.flow:
		return fmt.Sprintf("%d in %.0f steps", count, cost)
	case level == j.Top:
		return fmt.Sprintf("%d finished", count)
	case cost != math.Round(cost) || j.ladder.unit == 1:
		return fmt.Sprintf("%d previews", count)
	}
	return fmt.Sprintf("%d previews of %.0f steps", count, cost)
}

// rounded spells a number with two digits, and no exponent below a billion.
func rounded(x float64) string {
	short, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 2, 64), 64)
	if short >= 1e9 {
		return strconv.FormatFloat(short, 'g', 2, 64)
	}
	return strconv.FormatFloat(short, 'f', -1, 64)
}

// independent returns the independent samples that would give the targets standard errors as small, or 0 if that is not known.
func (j *job) independent() float64 {
	t, sum, count := j.Ledger.Student(), 0.0, 0.0
	for _, span := range j.columns.targets[len(j.columns.Grids):] {
		var variance, squares float64
		for k := span.From; k < span.To; k++ {
			m := j.Ledger.Mean(k, t)
			own := j.Ledger.Variance(k)
			if j.Tilt != nil {
				own = m.Estimate * (1 - m.Estimate)
			} else if j.Paired {
				at := (k - j.columns.differences) % j.columns.values
				own = j.Ledger.Variance(at) + j.Ledger.Variance(at+(1+(k-j.columns.differences)/j.columns.values)*j.columns.block)
			}
			variance, squares = variance+own, squares+scalar.Square(max(m.StdErr, (m.Down+m.Up)/10)) // Groups that agree show none.
		}
		if variance > 0 {
			sum, count = sum+squares/variance, count+1
		}
	}
	if !(sum > 1e-15) {
		return 0
	}
	return count / sum * float64(j.copies)
}

// covers says what the intervals are for.
func (j *job) covers() string {
	s := j.ladder.at(j.Top)
	words := fmt.Sprintf("The answer is for exactly this sampler: %d steps of %s.", len(s.Times())-1, s.Solver)
	switch {
	case j.model.Generator != nil:
		words = "The answer is for exactly this generator."
	case j.ladder.flow:
		words = fmt.Sprintf("The answer is for the flow itself: its interval includes what is left of the solver's error after %d steps of adams.",
			s.Steps)
	}
	if j.Tilt != nil {
		words += " It cannot show a piece of the event that the search did not reach."
	}
	if j.model.Kinds() != nil {
		words += " It leaves out the table's own sampling error, and any misfit of the flow."
	}
	return words
}

// warnings lists the reasons to doubt an answer.
func (j *job) warnings(e *runs.Estimates) []string {
	all := append([]string{}, j.Warnings...)
	warnf := func(format string, args ...any) { all = append(all, fmt.Sprintf(format, args...)) }
	if j.goal.size != 0 {
		if need := j.need(); math.IsInf(need, 1) {
			warnf("the error %s was not reached, and cannot be while the estimate is 0: give an absolute one", j.Error)
		} else if need > 0 {
			warnf("the error %s was not reached after %.0f: it would take a budget of about %s", j.Error, j.Spent, rounded(1.1*need))
		}
	}
	start := (j.columns.blocks() - 1) * j.columns.block
	for k, span := range j.columns.spans(start, len(j.F)) {
		r := e.Results[k]
		switch v := j.Ledger.Values[span.From]; {
		case r.NoEstimate:
		case v.Least == v.Most && j.Ledger.Probability(span.From):
			warnf("%s is %v at all %.0f finished samples: if it is a rare event, ask for it with --event", r.F, v.Least, e.ESS)
		case v.Least == v.Most:
			warnf("%s is %v at all %.0f finished samples, so the interval knows nothing of rarer values", r.F, v.Least, e.ESS)
		case j.Tilt != nil:
			e.Results[k].Note = "This mean is noisy, because a tilt spends its samples on its event."
		case j.Ledger.Lopsided(span.From):
			warnf("%s has a heavy tail: one sample gave most of its variance, so the interval may be too short; raise the budget", r.F)
		}
		for _, q := range r.Quantiles {
			if q.CI95 == nil {
				warnf("too few samples lie beyond the quantile %v of %s for an interval: give a budget of %s or more",
					q.Q, r.F, rounded(max(2*j.Spent, 20/min(q.Q, 1-q.Q))))
			}
		}
	}
	if j.Event != "" {
		all = append(all, j.eventWarnings(e.Event, start+j.columns.values)...)
	}
	return all
}

func (j *job) eventWarnings(e *runs.EventResult, column int) []string {
	switch {
	case j.Tilt != nil && j.Ledger.Lopsided(column):
		return []string{"one sample's weight gave most of the event's variance, so the estimate may be far off: raise the budget"}
	case j.Tilt != nil || e.Estimate != nil && *e.Estimate*j.Ledger.Rows*float64(j.copies) >= 5:
		return nil
	}
	cure := fmt.Sprintf("a budget of about %d allows a search for it", 20*j.searchBatch())
	switch {
	case j.Searched > 0:
		cure = "see the search's warning"
	case j.copies > 1:
		cure = "ask for one condition at a time, which allows a search for it"
	case !j.Scales.Margin:
		cure = "write it as a comparison of numbers or as a margin, which allows a search for it"
	}
	return []string{fmt.Sprintf("%s holds for few or none of the finished samples, so little is known but its upper bound: %s", j.Event, cure)}
}
