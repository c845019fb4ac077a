package runs

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/samples"
	"github.com/sriw-flow/sriw/tables/report"
)

// Result is the estimate of one f.
type Result struct {
	F string `json:"f"`
	estimate.Result
	// NoEstimate says that Estimate means nothing, as for an event that no tilted sample is in. In JSON it is then null.
	NoEstimate bool `json:"-"`
	// Conditional is E[f | event], if there is an event with samples in it.
	Conditional *estimate.Result `json:"conditional,omitempty"`
	// Note says if a tilt has made the estimate noisy, or if f has a mean only within the event.
	Note string `json:"note,omitempty"`
	// Array is set if f gives each sample several numbers. The figures above then mean nothing, and NoEstimate is set.
	Array *Array `json:"array,omitempty"`
	// Quantiles holds those of f that were asked for.
	Quantiles []estimate.Quantile `json:"quantiles,omitempty"`
	// Table and TableConditional are the answers of the flow's table itself, if that is at hand.
	Table            *report.Own `json:"table,omitempty"`
	TableConditional *report.Own `json:"table_conditional,omitempty"`
}

// Array is the estimate of each number of an f that gives several, in row-major order. Each interval is for its own number.
type Array struct {
	Estimate []float64 `json:"estimate"`
	// StdErr and CI95 are nil if there are too few samples.
	StdErr []float64    `json:"stderr"`
	CI95   [][2]float64 `json:"ci95"`
	// Shape is nil unless f is known to have one of several axes.
	Shape []int `json:"shape,omitempty"`
	// Conditional is E[f | event], if there is an event with samples in it.
	Conditional *Array `json:"conditional,omitempty"`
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
	// Event is nil unless the question or the samples' tilt has one.
	Event *EventResult `json:"event,omitempty"`
	// Each holds the answer for each condition of a run of several. The other results are then means over all of them.
	Each []ConditionEstimates `json:"each,omitempty"`
	// Cost and Plan are set if the answer came straight from a model. Cost counts finished samples.
	Cost float64 `json:"cost,omitempty"`
	Plan *Plan   `json:"plan,omitempty"`
	// Covers says in words what the intervals are for.
	Covers string `json:"interval_covers"`
	// TableFile is the table that the answer was set beside. TableNote says why there is none, or that it is another than the flow's.
	TableFile string `json:"table_file,omitempty"`
	TableNote string `json:"table_note,omitempty"`
	// Skipped names the columns of a table of values that hold no numbers.
	Skipped []string `json:"-"`

	weighted bool
}

// scope says what an interval is for: the solver's error is in every sample, so no number of sets shows it.
func (e *Estimates) scope() string {
	run, bias := e.Run, " It leaves out the solver's own bias, which sriw compare measures."
	if run != nil && run.Generator {
		bias = ""
	}
	if run.tilted() {
		event, _ := e.asked()
		bias = run.Tilt.Scope(event, !run.Generator)
	}
	if run != nil && run.Generator {
		return "An interval is for the generator just as it was called." + bias
	}
	if run == nil {
		return "An interval is for the flow as discretised when these samples were drawn." + bias
	}
	steps := run.Settings.Steps
	if run.Settings.Grid != nil {
		steps = len(run.Settings.Grid) - 1
	}
	return fmt.Sprintf("An interval is for the flow as discretised (solver %s, steps %d).%s",
		text.Printable(string(cmp.Or(run.Settings.Solver, flow.Euler))), steps, bias)
}

// populationCaveat says that a flow is not the population from which its table was drawn. Only a flow that
// was trained on a table records the kinds or the names of its columns. Of some other files it cannot be told.
func populationCaveat(run *Record, h samples.Header) string {
	const caveat = "for the flow, not for the population behind the table: " +
		"it leaves out the table's own sampling error and any misfit of the flow."
	named := h.Kinds != nil || h.Columns != nil
	switch {
	case run != nil && run.Generator:
		return ""
	case run != nil && named:
		return " It is " + caveat
	case named, run != nil && h.Shape == nil && strings.HasSuffix(run.Model, ".safetensors"):
		return " If a table trained the flow, the interval is " + caveat
	}
	return ""
}

// written is a result as JSON has it, with null for an estimate that there is none of.
type written struct {
	Result
	Estimate *float64 `json:"estimate"`
}

func write(results ...Result) (all []written) {
	for _, r := range results {
		if all = append(all, written{Result: r}); !r.NoEstimate {
			all[len(all)-1].Estimate = &r.Estimate
		}
	}
	return all
}

// MarshalJSON writes null for an estimate that there is none of.
func (e *Estimates) MarshalJSON() ([]byte, error) {
	type fields Estimates
	type condition struct {
		ConditionEstimates
		Results     []written `json:"results"`
		Differences []written `json:"differences,omitempty"`
	}
	all := struct {
		*fields
		Estimate *float64    `json:"estimate"`
		Results  []written   `json:"results"`
		Each     []condition `json:"each,omitempty"`
	}{fields: (*fields)(e), Estimate: write(e.Result)[0].Estimate, Results: write(e.Results...)}
	for _, c := range e.Each {
		all.Each = append(all.Each, condition{c, write(c.Results...), write(c.Differences...)})
	}
	var b bytes.Buffer
	encoder := json.NewEncoder(&b)
	encoder.SetEscapeHTML(false) // That choice is the caller's.
	err := encoder.Encode(all)
	return b.Bytes(), err
}
