package runs

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/sriw-flow/sriw/expression"
	"github.com/sriw-flow/sriw/internal/crosscheck"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/host"
	"github.com/sriw-flow/sriw/samples"
	"github.com/sriw-flow/sriw/tables/report"
)

// TableCheck says where the table is that estimates are set beside.
type TableCheck struct {
	// Table is a file that the user has named. Without one, the flow's own is looked for beside the model, beside
	// Samples, and in the working folder.
	Table, Samples string
	// Opaque holds the names of any f that are no expressions, and so cannot be put to the table.
	Opaque []string
}

// Apply gives each estimate of a flow of a table that table's own value. It warns where they differ, where the table has
// no rows, and of what training warned of. Estimate and answer.Ask do so themselves.
func (c TableCheck) Apply(e *Estimates) (err error) {
	var t *report.Table
	if e.Run != nil {
		t = e.Run.Table
	}
	var rows *crosscheck.Rows
	switch {
	case c.Table != "":
		if rows, err = crosscheck.Open(t, c.Table); err != nil {
			return err
		}
	case t == nil:
		return nil
	default:
		rows, e.TableNote = crosscheck.Find(t, e.Run.Model, c.Samples)
	}
	unknown := func(c ConditionEstimates) bool { return c.Index < 0 || c.Index >= len(t.Where) }
	if len(t.Where) != max(1, len(e.Run.Conditions)) || slices.ContainsFunc(e.Each, unknown) {
		return fault.Input("the record of the samples' conditions is damaged")
	}
	k := &tableChecker{TableCheck: c, values: map[string]*crosscheck.Values{}}
	var texts []string
	for _, r := range e.Results {
		texts = append(texts, r.F)
	}
	if e.Event != nil {
		texts = append(texts, e.Event.Event)
		if ranges := crosscheck.Beyond(t, e.Event.Event); ranges != "" && (e.Event.Estimate != nil || e.Run.tilted()) {
			k.beyond = true
			e.Warnings = append(e.Warnings, fmt.Sprintf("%s lies beyond every row of the table, which has %s: "+
				"the table says nothing there, and the answer is only that of the tail which the flow assumes", e.Event.Event, ranges))
		}
	}
	switch guidance := e.Run.Guidance; {
	case rows == nil:
	case guidance != 0 && guidance != 1:
		e.TableNote = "Guidance moves a flow away from its table, so the answer was not checked against that."
	default:
		k.compare(e, rows, texts)
	}
	e.Result, e.Warnings = e.Results[0], append(e.Warnings, crosscheck.Warnings(t, texts)...)
	return nil
}

// tableChecker gathers the pairs of a question's answers, since the test of each depends on their number.
type tableChecker struct {
	TableCheck
	values map[string]*crosscheck.Values
	beyond bool
	pairs  []tablePair
	// empty holds the warnings that the table has no rows for something, each after its condition.
	empty [][2]string
}

// tablePair is one answer of the flow and of the table.
type tablePair struct {
	condition, name string
	estimate        float64
	ci95            [2]float64
	own             *crosscheck.Mean
}

func (k *tableChecker) compare(e *Estimates, rows *crosscheck.Rows, texts []string) {
	e.TableFile = rows.Path
	if rows.Other {
		e.TableNote = text.Printable(rows.Path) + " is not the file that trained the flow, so its rows count as held out."
	}
	for i, source := range texts {
		isArray := i < len(e.Results) && e.Results[i].Array != nil
		if !isArray && !host.Named(source) && !slices.Contains(k.Opaque, source) {
			k.values[source] = rows.Evaluate(source)
		}
	}
	blocks := e.Each
	if blocks == nil {
		blocks = []ConditionEstimates{{Results: e.Results, Event: e.Event}}
	}
	for _, b := range blocks {
		k.block(b, rows.Under(e.Run.Table.Where[b.Index]))
	}
	var under conditionWarnings
	warn := func(condition, warning string) {
		if e.Each == nil {
			e.Warnings = append(e.Warnings, warning)
		} else {
			under.add(condition, []string{warning})
		}
	}
	for _, p := range k.pairs {
		if p.own.Test(p.estimate, p.ci95, len(k.pairs)); p.own.Differs {
			warn(p.condition, p.warning())
		}
	}
	for _, w := range k.empty {
		warn(w[0], w[1])
	}
	e.Warnings = append(e.Warnings, under.lines()...)
}

// block sets the answers under one condition beside the rows that stand for it.
func (k *tableChecker) block(b ConditionEstimates, g crosscheck.Group) {
	pair := func(name string, estimate float64, ci95 *[2]float64, f, event *crosscheck.Values) *report.Own {
		own := g.Mean(f, event)
		if ci95 != nil && own.Rows > 0 {
			k.pairs = append(k.pairs, tablePair{b.Condition, name, estimate, *ci95, own})
		}
		return &own.Own
	}
	if g.Empty() {
		k.empty = append(k.empty, [2]string{b.Condition, "no row of the table is near the given values or in the class, so nothing supports the answer"})
	}
	var event *crosscheck.Values
	if b.Event != nil {
		event = k.values[b.Event.Event]
	}
	if event != nil {
		p := resultOf(b.Event.Event, b.Event.Probability)
		own := pair(p.F, p.Estimate, p.CI95, event, nil)
		if b.Event.Table = own; own.Rows > 0 && *own.Value == 0 && p.Estimate > 0 && !k.beyond {
			k.empty = append(k.empty, [2]string{b.Condition, fmt.Sprintf("%s holds in none of the table's %s: "+
				"the table says nothing there, except that it is rare", p.F, rowsText(own))})
		}
	}
	for i := range b.Results {
		r := &b.Results[i]
		switch f := k.values[r.F]; {
		case f == nil:
		case b.Event != nil && expression.Same(r.F, b.Event.Event):
			r.Table = b.Event.Table
		default:
			if !r.NoEstimate {
				r.Table = pair(r.F, r.Estimate, r.CI95, f, nil)
			}
			if r.Conditional != nil && event != nil {
				r.TableConditional = pair(r.F+" in the event", r.Conditional.Estimate, r.Conditional.CI95, f, event)
			}
		}
	}
}

func (p tablePair) warning() string {
	digits := 4
	for digits < 15 && fmt.Sprintf("%.*g", digits-1, p.estimate) == fmt.Sprintf("%.*g", digits-1, *p.own.Value) {
		digits++
	}
	warning := fmt.Sprintf("%s: the flow gives %.*g, but the table gives %.*g in %s, which is further than chance explains",
		p.name, digits, p.estimate, digits, *p.own.Value, rowsText(&p.own.Own))
	if p.own.LeftOut > 0 {
		return warning + fmt.Sprintf(". That may be right if the %d rows with no value for it are unlike the others", p.own.LeftOut)
	}
	if p.own.Near {
		return warning
	}
	return warning + ": trust the table here"
}

// explainSkipped returns the error of a question that names a column which training left out, or else err.
func (s *scorer) explainSkipped(ctx context.Context, err error) error {
	file, failed := s.scan(func(samples.Header, []float64, []float64) error { return ctx.Err() })
	if failed != nil {
		return err
	}
	record, _ := recordOf(s.path, file.Header) // The first error matters more.
	if record == nil {
		return err
	}
	return cmp.Or(crosscheck.Skipped(record.Table, append(slices.Clip(s.F), s.Event)), err)
}
