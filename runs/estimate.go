package runs

import (
	"context"
	"fmt"
	"slices"

	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/learned"
	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/samples"
)

// Question says what to estimate: some expressions, or else values that were scored elsewhere. With an
// event, which tilted samples have by default, it also asks for its probability and for each mean within it.
type Question struct {
	F         []string  `flag:"f" help:"the <EXPRESSION> to average, of x0, x1, … or a table's columns; true counts as 1" traits:"repeated"`
	Event     string    `flag:"event" help:"a <CONDITION>: give its probability, and E[f | event]" default:"the event of sample --tilt"`
	Quantiles []float64 `flag:"quantile" help:"also give this quantile <Q> of each f, such as 0.5; repeat it for several" traits:"repeated"`
	Values    string    `flag:"values" help:"a table <FILE> with the columns set, sample and one or more values" traits:"file"`
	Columns   string    `flag:"columns" help:"columns of --values to use, as <A,B>" default:"all that hold numbers"`
	Table     string    `flag:"table" help:"check the answers of a flow of a table against the rows in <FILE>" default:"the flow's own, if it is at hand" traits:"file"`
	// Model, Image and Mask matter only to an expression that reads the classifier.
	Model string `flag:"model" help:"the <MODEL> to draw from, such as ring2, fashion or a file; with a file of samples, the one behind class, score and prob" default:"the samples' own" traits:"file"`
	Image string `flag:"image" help:"the <FILE> that was repainted, for class, score and prob" traits:"file"`
	Mask  string `flag:"mask" help:"the <FILE> that masked --image" traits:"file"`
}

const askForF = "give either --f, such as --f 'x0 > 1', or --values"

// Estimate answers a question from a file of samples, of any size. The file's record says which estimate suits
// the weights, and gives the bound on their bias.
func Estimate(ctx context.Context, path string, q Question) (*Estimates, error) {
	scan := func(visit samples.Visitor) (*samples.File, error) { return samples.Scan(path, visit) }
	return (&scorer{Question: q, path: path, scan: scan}).estimate(ctx)
}

// EstimateOf is Estimate for samples in memory. m is the model that drew them, or nil if it is not at hand.
func EstimateOf(ctx context.Context, drawn *samples.File, m *model.Model, q Question) (*Estimates, error) {
	return (&scorer{Question: q, path: "the samples", scan: drawn.Scan, model: m}).estimate(ctx)
}

func (s *scorer) estimate(ctx context.Context) (*Estimates, error) {
	q, path := s.Question, s.path
	s.shapes = map[string][]int{}
	if len(q.F) > 0 && q.Values != "" {
		return nil, fault.Input(askForF)
	}
	if i := slices.IndexFunc(q.Quantiles, func(q float64) bool { return !(q > 0 && q < 1) }); i >= 0 {
		return nil, fault.Input("--quantile is %v, but must lie between 0 and 1, as 0.5 does for the median", q.Quantiles[i])
	}
	file, values, err := s.evaluate(ctx, q.F)
	if err != nil {
		return nil, s.explainSkipped(ctx, err)
	}
	record, err := recordOf(path, file.Header)
	if err != nil {
		return nil, err
	}
	if record.tilted() && !file.Weighted {
		return nil, fault.Input("%s was drawn with a tilt but has lost its weights: use the file as it was drawn", path)
	}
	e := &Estimates{Sets: file.Sets, N: file.N, Run: record, weighted: file.Weighted}
	names := q.F
	if q.Values != "" {
		if names, values, e.Skipped, err = file.Match(q.Values, q.Columns); err != nil {
			return nil, err
		}
	}

	// From here on the coordinates play no part.
	sets := &samples.Samples{First: file.FirstSet, N: file.N, Dim: 1, LogWeights: file.LogWeights}
	sets.X = make([]float32, file.Sets*file.N)
	bias, doubts := biasOf(record, file.Weighted)
	x := &estimator{sets: sets, record: record, bias: bias, draws: record.draws(file.Header), quantiles: q.Quantiles, shapes: s.shapes}
	x.scope = scopeOf(file.Header)
	column, err := s.findEvent(ctx, x, file, len(names) > 0)
	if err != nil {
		return nil, s.explainSkipped(ctx, err)
	}
	if j := slices.Index(names, column); column != "" && j >= 0 {
		names, values = slices.Delete(names, j, j+1), slices.Delete(values, j, j+1)
	}
	if len(names) == 0 && q.Quantiles != nil {
		return nil, fault.Input("--quantile needs an f: %s", askForF)
	}
	all, even := question{x, values}.joinShared()
	if err := e.answer(all, names); err != nil {
		return nil, err
	}
	if err := e.answerEach(question{x, values}, names); err != nil {
		return nil, err
	}
	if !even {
		doubts = append(doubts, "these sets hold some of the shared noise more often than the rest, so the mean over all conditions "+
			"has no interval: merge the shards first")
	}
	d, err := estimate.Diagnose(sets)
	if err != nil {
		return nil, err
	}
	e.MeanWeight, e.ESS, e.ParetoK = d.MeanWeight, d.ESS, d.ParetoK
	if record.tilted() {
		event, p := e.asked()
		d.Warnings = record.Tilt.Doubts(e.MeanWeight, e.Sets*e.N, event, p)
	}
	if record != nil && record.Shard == nil && file.Sets < record.Sets {
		doubts = append(doubts, fmt.Sprintf("these are the first %d sets of a run of %d that failed: "+
			"if certain samples made it fail, as a NaN does, the estimate leaves out their kind", file.Sets, record.Sets))
	}
	e.Covers = e.scope() + populationCaveat(record, file.Header)
	if x.draws > 0 && (file.Sets == 1 || record.Sets == len(record.Conditions)) {
		e.Covers += " It is conservative for a single set, which cannot show what its coupling or pool gains: 20 sets can."
	}
	e.Warnings = append([]string{}, slices.Concat(file.Notes, s.doubts, doubts, e.Warnings, d.Warnings)...)
	check := TableCheck{Table: q.Table, Samples: path}
	if q.Values != "" {
		check.Opaque = append(names, column)
	}
	if err := check.Apply(e); err != nil {
		return nil, err
	}
	return e, nil
}

// findEvent gives x the event of the question, or else of the tilt. It returns any column of values that is the event.
func (s *scorer) findEvent(ctx context.Context, x *estimator, file *samples.File, hasF bool) (column string, err error) {
	x.event = s.Event
	if x.event == "" && x.record.tilted() {
		x.event = x.record.Tilt.Event
	}
	if x.event == "" && !hasF {
		return "", fault.Input("%s; or ask for a probability with --event", askForF)
	}
	if x.event == "" {
		return "", nil
	}
	x.inside, column, err = s.membership(ctx, x.event, file)
	if err != nil && s.Event == "" && hasF && ctx.Err() == nil { // The f that were asked for do not depend on it.
		s.doubts = append(s.doubts, "the event that these samples were aimed at is left out: "+err.Error())
		return "", nil
	}
	return column, err
}

// answer fills in the results and their warnings. With no f, the one result is the event's probability.
func (e *Estimates) answer(x question, names []string) error {
	warn := func(name string, warnings []string) {
		for _, warning := range warnings {
			if line := name + ": " + warning; !slices.Contains(e.Warnings, line) {
				e.Warnings = append(e.Warnings, line)
			}
		}
	}
	if x.inside != nil {
		p, err := x.probability(x.inside)
		if err != nil {
			return err
		}
		e.Event = &EventResult{Event: x.event, Probability: p}
		warn(x.event, p.Warnings)
	}
	for i, name := range names {
		width := x.width(i)
		r, err := x.entrywise(name, width, func(j int) (Result, error) { return x.result(name, entry(x.values[i], width, j)) })
		if err == nil {
			err = x.addQuantiles(&r, x.values[i])
		}
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		e.Results = append(e.Results, r)
		warn(name, r.Warnings)
		if r.Conditional != nil {
			warn(name+" in the event", r.Conditional.Warnings)
		}
	}
	if e.Results == nil {
		e.Results = []Result{resultOf(x.event, e.Event.Probability)}
	}
	e.Result = e.Results[0]
	return nil
}

// biasOf returns the bound on the bias of some samples, and any reasons to doubt it.
func biasOf(run *Record, weighted bool) (float64, []string) {
	const omitted = ", so the interval leaves their bias out"
	const poolAdvice = "sample with --pool 32, which picks each set from 32 candidates and has exact weights"
	switch {
	case run == nil && weighted:
		return 0, []string{"nothing says how these weights were made (keep FILE.json beside a CSV file)" + omitted}
	case run == nil:
		return 0, []string{"nothing says how these samples were drawn: " +
			"without weights, the estimate is biased unless they are plain samples of the model"}
	case run.Weights == loose:
		return 0, []string{"these samples are left over from a run that failed, and have lost their sets and their weights" + omitted}
	case run.Weights == joint.Exact && !weighted:
		return 0, []string{"these samples were picked from more candidates (a pool), but the file has lost their weights" + omitted}
	case run.Weights == joint.Exact, !run.Settings.Repels() && !weighted:
		return 0, nil
	case !weighted:
		return 0, []string{"these samples were pushed apart for variety and have no weights to undo that" + omitted +
			": " + poolAdvice + "; or draw plain samples with --objective none; or learn weights with sriw train-residual"}
	case run.Check == nil:
		return 0, []string{fmt.Sprintf("%s weights were not checked%s: %s, or run train-residual with --weights %[1]s",
			run.Weights, omitted, poolAdvice)}
	}
	return run.Check.Bias, learned.Concerns(*run.Check)
}
