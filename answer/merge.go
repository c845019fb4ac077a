package answer

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/functions"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/runs"
)

// Merge joins the answers of all the shards of one question, in any order.
func Merge(shards ...*runs.Estimates) (*runs.Estimates, error) {
	names := make([]string, len(shards))
	for i := range names {
		names[i] = fmt.Sprint("answer ", i+1)
	}
	return merge(names, shards)
}

// MergeFiles is Merge for answers that were saved as JSON.
func MergeFiles(paths ...string) (*runs.Estimates, error) {
	shards := make([]*runs.Estimates, len(paths))
	for i, path := range paths {
		data, err := safefile.Read(path, 1<<30)
		if err != nil {
			return nil, err
		}
		content, err := text.Decode(data)
		if err == nil {
			err = json.Unmarshal([]byte(content), &shards[i])
		}
		if err != nil {
			return nil, fault.Input("%s is not an answer in JSON (%v): save what sriw estimate --shard I/N --json prints", path, err)
		}
	}
	return merge(paths, shards)
}

func merge(names []string, given []*runs.Estimates) (*runs.Estimates, error) {
	shards, err := inOrder(names, given)
	if err != nil {
		return nil, err
	}
	first, record := shards[0], *shards[0].Run
	e := &runs.Estimates{MeanWeight: 1, Run: &record, Covers: first.Covers, Warnings: sharedWarnings(shards)}
	record.Sets, record.Tilt = 0, nil // Each shard has samples and a tilt of its own.
	for _, s := range shards {
		e.Cost, e.ESS, e.Sets = e.Cost+s.Cost, e.ESS+s.ESS, e.Sets+s.Sets
		if s.Run.Settings.Steps < record.Settings.Steps {
			record.Settings.Steps, e.Covers = s.Run.Settings.Steps, s.Covers
		}
	}
	e.N, e.Plan = int(e.ESS)/max(1, e.Sets*max(1, len(first.Each))), joinPlans(shards, e.Cost)
	j := joiner{flow: first.Plan.For == "flow", informed: informed(shards)}
	if len(j.informed) < len(shards) {
		e.Covers = shards[j.informed[0]].Covers
		e.Warnings = append(e.Warnings, fmt.Sprintf("%d of the %d shards found no tilt and so know little of the event: "+
			"its probability and the means within it come from the others", len(shards)-len(j.informed), len(shards)))
	}
	whole := j.block(pick(shards, wholeOf))
	e.Result, e.Results, e.Event = whole.Results[0], whole.Results, whole.Event
	for c := range first.Each {
		e.Each = append(e.Each, j.block(pick(shards, func(s *runs.Estimates) runs.ConditionEstimates { return s.Each[c] })))
	}
	return e, runs.TableCheck{}.Apply(e)
}

func wholeOf(e *runs.Estimates) runs.ConditionEstimates {
	return runs.ConditionEstimates{Results: e.Results, Event: e.Event}
}

// pick returns one part of each of some things.
func pick[A, B any](all []A, part func(A) B) (parts []B) {
	for _, a := range all {
		parts = append(parts, part(a))
	}
	return parts
}

// inOrder checks that some answers are all the shards of one question, and sorts them.
func inOrder(names []string, given []*runs.Estimates) (shards []*runs.Estimates, err error) {
	if len(given) == 0 {
		return nil, fault.Input("there are no answers to merge")
	}
	found := map[int]int{}
	for i, e := range given {
		if e == nil || e.Plan == nil || e.Plan.Shard == nil {
			return nil, fault.Input("%s is not the answer of a shard: make it with sriw estimate --model M --budget B --shard I/N --json", names[i])
		}
		part := *e.Plan.Shard
		if part.Index < 0 || part.Index >= part.Count || !complete(e) {
			return nil, fault.Input("%s is damaged: run its shard again", names[i])
		}
		ours, theirs := questionOf(e), questionOf(given[0])
		for _, key := range slices.Sorted(maps.Keys(ours)) {
			if ours[key] != theirs[key] {
				return nil, fault.Input("%s and %s answer different questions: %s is %.200s in one and %.200s in the other",
					names[i], names[0], key, text.Printable(ours[key]), text.Printable(theirs[key]))
			}
		}
		if other, repeated := found[part.Index]; repeated {
			return nil, fault.Input("%s repeats shard %s, which is %s: give each shard once", names[i], part, names[other])
		}
		found[part.Index] = i
	}
	count := given[0].Plan.Shard.Count
	for index := range count {
		i, ok := found[index]
		if !ok {
			return nil, fault.Input("shard %s is missing, with %d more: answer it with sriw estimate --shard %[1]s",
				runs.Shard{Index: index, Count: count}, count-len(found)-1)
		}
		shards = append(shards, given[i])
	}
	return shards, nil
}

// complete reports whether an answer has every figure that joining needs.
func complete(e *runs.Estimates) bool {
	lacking := func(r runs.Result) bool {
		if a := r.Array; a != nil {
			return len(a.StdErr) != len(a.Estimate) || len(a.CI95) != len(a.Estimate)
		}
		unsound := r.StdErr == nil || r.CI95 == nil || r.CI95[0] > r.Estimate && r.Estimate != 0 || r.CI95[1] < r.Estimate
		return unsound && r.Note != functions.OnlyInEvent || r.Conditional != nil && (r.Conditional.StdErr == nil || r.Conditional.CI95 == nil)
	}
	return e.Run != nil && !slices.ContainsFunc(append(slices.Clone(e.Each), wholeOf(e)), func(b runs.ConditionEstimates) bool {
		return len(b.Results) == 0 || slices.ContainsFunc(slices.Concat(b.Results, b.Differences), lacking) ||
			b.Event != nil && (b.Event.StdErr == nil || b.Event.CI95 == nil)
	})
}

// questionOf lists all that the shards of one question have in common.
func questionOf(e *runs.Estimates) map[string]string {
	r, s := e.Run, e.Run.Settings
	if e.Plan.For == "flow" { // Each shard chooses its steps.
		s.Steps = 0
	}
	var asked []string
	for _, b := range append([]runs.ConditionEstimates{wholeOf(e)}, e.Each...) {
		var own []string
		for _, f := range b.Results {
			own = append(own, describeF(f))
		}
		for _, f := range b.Differences {
			own = append(own, "the difference in "+describeF(f))
		}
		if b.Event != nil {
			own = append(own, fmt.Sprintf("the event %q", b.Event.Event))
		}
		asked = append(asked, strings.Join(own, ", "))
	}
	reading, _ := json.Marshal(r.Reading) // It holds only texts and finite numbers.
	return map[string]string{
		"the model": r.Model + " " + r.Fingerprint, "the model's reading": string(reading), "the seed": fmt.Sprint(r.Seed),
		"the condition": fmt.Sprintf("%q %q", r.Condition, r.Conditions), "the guidance": fmt.Sprint(r.Guidance),
		"the budget": fmt.Sprint(e.Plan.Budget, " ", costUnit(e)), "the number of shards": fmt.Sprint(e.Plan.Shard.Count),
		"the solver":    fmt.Sprintf("%s for the %s (steps %d, shift %v, grid %v)", s.Solver, e.Plan.For, s.Steps, s.Shift, s.Grid),
		"what is asked": strings.Join(asked, "; "),
	}
}

func describeF(r runs.Result) string {
	words := fmt.Sprintf("%q", r.F)
	if r.Array != nil {
		words += fmt.Sprintf(" of %d numbers", len(r.Array.Estimate))
	}
	for _, q := range r.Quantiles {
		words += fmt.Sprint(" with the quantile ", q.Q)
	}
	return words
}

// costUnit returns what an answer's cost counts.
func costUnit(e *runs.Estimates) string {
	if e.Plan.Costly == "f" {
		return "evaluations of f"
	}
	return "finished samples"
}

// informed lists the shards that count for the event. If those with a tilt show that a plain shard could expect few hits,
// it is left out: its 0 would pull the estimate down and its bound would swamp the interval. Its own hits play no part in that choice.
func informed(shards []*runs.Estimates) (kept []int) {
	var sum, tilted float64
	for _, s := range shards {
		if s.Plan.Method == "tilt" && s.Event != nil {
			sum, tilted = sum+*cmp.Or(s.Event.Estimate, new(0.0)), tilted+1
		}
	}
	for i, s := range shards {
		if s.Plan.Method == "tilt" || sum == 0 || sum/tilted*s.ESS >= 5 {
			kept = append(kept, i)
		}
	}
	return kept
}

// sharedWarnings returns each warning once, with the shards that gave it.
func sharedWarnings(shards []*runs.Estimates) []string {
	all, from := []string{}, map[string][]string{}
	for _, s := range shards {
		for _, warning := range s.Warnings {
			if from[warning] == nil {
				all = append(all, warning)
			}
			from[warning] = append(from[warning], s.Plan.Shard.String())
		}
	}
	for i, warning := range all {
		who := "shard " + text.Listed(from[warning])
		if len(from[warning]) == len(shards) {
			who = "every shard"
		}
		all[i] = fmt.Sprintf("in %s, %s", who, text.Printable(warning))
	}
	return all
}

// joinPlans adds up the shards' plans. Its method is the first shard's, or tilt if any has one.
func joinPlans(shards []*runs.Estimates, cost float64) *runs.Plan {
	first, n := shards[0].Plan, float64(len(shards))
	p := &runs.Plan{Method: first.Method, For: first.For, Coupling: first.Coupling, Budget: first.Budget, History: []runs.Point{}}
	samples, shares := map[float64]int{}, 0.0
	for _, s := range shards {
		p.Groups, p.Search, p.Evaluations = p.Groups+s.Plan.Groups, p.Search+s.Plan.Search, p.Evaluations+s.Plan.Evaluations
		if shares += 1 / s.Plan.Independent; s.Plan.Method == "tilt" {
			p.Method = "tilt"
		}
		for _, level := range s.Plan.Levels {
			samples[level.Evaluations] += level.Samples
		}
	}
	for _, evaluations := range slices.Backward(slices.Sorted(maps.Keys(samples))) {
		p.Levels = append(p.Levels, runs.Level{Evaluations: evaluations, Samples: samples[evaluations]})
	}
	p.Summary = fmt.Sprintf("Plan: %d shards that each planned for itself, with %d groups in all.\nCost: %.0f %s.",
		len(shards), p.Groups, cost, costUnit(shards[0]))
	if len(informed(shards)) == len(shards) {
		p.Independent = n * n / shares
	}
	if p.Independent > 0 {
		p.Summary += fmt.Sprintf(" Independent sampling would need about %s for this standard error, %s times as much.",
			rounded(p.Independent), rounded(p.Independent/cost))
	}
	return p
}
