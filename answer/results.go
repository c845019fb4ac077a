package answer

import (
	"fmt"
	"math"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/exact"
	"github.com/sriw-flow/sriw/expression"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/crosscheck"
	"github.com/sriw-flow/sriw/internal/functions"
	"github.com/sriw-flow/sriw/internal/numeric/multilevel"
	"github.com/sriw-flow/sriw/internal/numeric/scalar"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/rare"
	"github.com/sriw-flow/sriw/runs"
)

// answer returns what is known so far. The ledger must be ready.
func (j *job) answer() *runs.Estimates {
	t, last := j.Ledger.Student(), j.columns.blocks()-1
	e := &runs.Estimates{
		MeanWeight: 1, ESS: j.Ledger.Rows * float64(j.copies), Sets: j.Ledger.Groups, N: int(j.Ledger.Rows) / j.Ledger.Groups,
		Run: j.describe(), Cost: math.Floor(j.Spent*1024+1e-4) / 1024, Covers: j.covers(),
	}
	e.Results, e.Event = j.block(last, t)
	for c, name := range j.model.Conditions {
		own := runs.ConditionEstimates{Condition: name, Index: c}
		own.Results, own.Event = j.block(c, t)
		if j.Paired && c > 0 {
			own.Differences = j.results(j.columns.differences+(c-1)*j.columns.values, t)
		}
		e.Each = append(e.Each, own)
	}
	e.Result, e.Plan, e.Warnings = e.Results[0], j.plan(), j.warnings(e)
	j.besideTable(e)
	return e
}

// block returns the results of one condition, or of all together.
func (j *job) block(index int, t float64) (results []runs.Result, event *runs.EventResult) {
	c := j.columns
	start := index * c.block
	results = j.results(start, t)
	for k := range results {
		for i, q := range j.Quantiles {
			if g := (index*len(j.F)+k)*len(j.Quantiles) + i; index < j.copies {
				results[k].Quantiles = append(results[k].Quantiles, j.quantile(q, c.Grids[g], c.grids[g], t))
			}
		}
	}
	if j.Event == "" {
		return results, nil
	}
	share := j.result(start+c.values, t)
	share.CI95 = &[2]float64{max(0, share.CI95[0]), min(1, share.CI95[1])}
	event = &runs.EventResult{Event: j.Event, Probability: estimate.Probability{StdErr: share.StdErr, CI95: share.CI95, Warnings: []string{}}}
	if j.Ledger.Values[start+c.values].Most > 0 && share.Estimate > 0 {
		event.Estimate = &share.Estimate
	}
	for k, span := range c.spans(0, len(j.F)) {
		within := func(column int) estimate.Result {
			m, _ := j.Ledger.Ratio(start+c.values+1+column, start+c.values, t)
			m.Estimate += c.Inside[column]
			return resultOf(m)
		}
		switch {
		case event.Estimate == nil || j.Tilt == nil && *event.Estimate*j.Ledger.Rows < 3: // Too few samples are inside.
		case results[k].Array != nil:
			results[k].Array.Conditional = arrayOf(span, within)
		default:
			results[k].Conditional = new(within(span.From))
		}
	}
	if results == nil {
		results = []runs.Result{{F: j.Event, Result: share, NoEstimate: event.Estimate == nil}}
	}
	return results, event
}

// results returns the mean of each f, whose columns start at some place.
func (j *job) results(start int, t float64) (results []runs.Result) {
	for k, span := range j.columns.spans(start, len(j.F)) {
		r := runs.Result{F: j.F[k]}
		if j.columns.Gaps[k] {
			r.NoEstimate, r.Note, r.Warnings = true, functions.OnlyInEvent, []string{}
		} else if span.To == span.From+1 {
			r.Result = j.result(span.From, t)
		} else {
			r.Array, r.NoEstimate, r.Warnings = arrayOf(span, func(column int) estimate.Result { return j.result(column, t) }), true, []string{}
		}
		if r.Array != nil && len(r.Array.Estimate) == j.model.Dim() && expression.Same(r.F, "x") {
			r.Array.Shape = j.model.Shape
		}
		results = append(results, r)
	}
	return results
}

func arrayOf(span multilevel.Span, result func(column int) estimate.Result) *runs.Array {
	a := new(runs.Array)
	for k := span.From; k < span.To; k++ {
		r := result(k)
		a.Estimate, a.StdErr, a.CI95 = append(a.Estimate, r.Estimate), append(a.StdErr, *r.StdErr), append(a.CI95, *r.CI95)
	}
	return a
}

// result returns the mean of one column. That of zeros and ones stays between them, unless it is a difference.
func (j *job) result(column int, t float64) estimate.Result {
	r := resultOf(j.Ledger.Mean(column, t))
	if j.Ledger.Probability(column) && column < j.columns.differences {
		within := func(p float64) float64 { return min(max(p, 0), 1) }
		r.Estimate, r.CI95 = within(r.Estimate), &[2]float64{within(r.CI95[0]), within(r.CI95[1])}
	}
	return r
}

func resultOf(m multilevel.Mean) estimate.Result {
	return estimate.Result{
		Estimate: m.Estimate, StdErr: &m.StdErr, CI95: &[2]float64{m.Estimate - m.Down, m.Estimate + m.Up}, BiasBound: m.Bias, Warnings: []string{},
	}
}

// need returns what the error that was asked for would cost in all, or 0 if it is reached. An array's
// is that of its widest interval, and a relative one is then a share of its largest number.
func (j *job) need() float64 {
	t, worst := j.Ledger.Student(), 0.0
	for _, span := range j.columns.targets[len(j.columns.Grids):] {
		var reach, noise, size float64
		for k := span.From; k < span.To; k++ {
			m := j.Ledger.Mean(k, t)
			reach, noise, size = max(reach, (m.Down+m.Up)/2), max(noise, t*m.StdErr), max(size, math.Abs(m.Estimate))
		}
		if reach > 0 { // The standard error falls with the root of the cost, and the rest of an interval with the cost itself.
			worst = max(worst, reach/j.goal.at(size), scalar.Square(noise/j.goal.at(size)))
		}
	}
	for g, grid := range j.columns.Grids {
		q := j.quantile(j.Quantiles[g%len(j.Quantiles)], grid, j.columns.grids[g], t)
		if q.CI95 == nil {
			return 4 * j.Spent
		}
		worst = max(worst, scalar.Square((q.CI95[1]-q.CI95[0])/2/j.goal.at(q.Estimate)))
	}
	if worst <= 1 {
		return 0
	}
	return j.Searched + (j.Spent-j.Searched)*worst
}

// record adds the running estimate of the first target to the history, and shows it.
func (j *job) record() {
	const most = 200
	column := j.columns.targets[len(j.columns.Grids)].From
	r := j.result(column, j.Ledger.Student())
	if len(j.History) == most { // Every other point goes, so that a long run takes no more memory.
		for i := range most / 2 {
			j.History[i] = j.History[2*i]
		}
		j.History = j.History[:most/2]
	}
	j.History = append(j.History, runs.Point{Cost: math.Floor(j.Spent*1024+1e-4) / 1024, Estimate: r.Estimate, CI95: *r.CI95})
	if j.Progress != nil {
		j.Progress(int(j.Spent), int(j.Spent+j.Phase.Cost), fmt.Sprintf("%.4g ± %.2g", r.Estimate, (r.CI95[1]-r.CI95[0])/2))
	}
}

// describe returns the record of the finished samples.
func (j *job) describe() *runs.Record {
	m := j.model
	r := &runs.Record{
		Model: m.Name, Fingerprint: m.Fingerprint, Reading: m.Reading, Condition: m.Condition, Guidance: m.Guidance,
		Generator: m.Generator != nil, Conditions: m.Conditions, Parts: m.Parts, Table: crosscheck.Record(m),
		Settings: j.ladder.at(j.Top), Seed: j.Seed, Sets: j.Kept * j.copies, Weights: joint.Unweighted,
	}
	r.Settings.Coupling = flow.Independent // Each sample is a set of its own. An estimate from the file forgoes the groups' gain.
	if j.Tilt != nil || j.costlyF() {
		r.Weights = joint.Exact
	}
	if j.Tilt != nil {
		r.Tilt = rare.RecordOf(&checkpoints.Tilt{Noise: (*joint.Tilt)(j.Tilt), Event: j.Event, Search: checkpoints.Search{Samples: int(j.Searched)}})
		if j.Screen != nil {
			r.Tilt.MaxWeight = exact.Screen{}.MaxWeight()
		}
	}
	return r
}
