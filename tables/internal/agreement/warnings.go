package agreement

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/tables/report"
)

const (
	// leastGain is the share of the untrained held-out loss that training must remove to have done anything.
	leastGain = 0.02
	// fewSteps is a training too short to have found out whether there is more to learn.
	fewSteps = 200
)

func short(name string) string { return text.Short(name, 40) }

// warnings words each kind of poor fit once.
//
// An untrained flow is the table's Gaussian copula, which is right for many tables. So a loss that did not fall is a fault
// only if a pair fits poorly, or if columns depend on each other and training had no time to learn how.
func warnings(fit *report.Fit, t checkpoints.Training, dependent bool) []string {
	steps := t.Epochs * ((t.Examples + t.Batch - 1) / t.Batch)
	cure := fmt.Sprintf("train for longer (--epochs %d), or fit fewer --columns", 4*t.Epochs)
	if steps < 5*fewSteps {
		cure = "train for longer, as without --epochs"
	}
	all := []string{}
	column, pair := columnWarning(fit.Columns, fit.Rows), pairWarning(fit)
	level := ""
	if l := fit.Level; l != nil && l.Poor() {
		level = "the flow misses a level's mean; " + LevelText(l)
	}
	if t.Loss > (1-leastGain)*t.Before && (pair != "" || dependent && steps < fewSteps) {
		all = append(all, fmt.Sprintf("the flow is little or no better than an untrained one (held-out loss %.4f against %.4f), "+
			"which knows at most each column's distribution and the correlations: %s", t.Loss, t.Before, cure))
	}
	for _, warning := range []string{column, pair, level} {
		if warning != "" {
			all = append(all, warning+": "+cure)
		}
	}
	if r := fit.Relation; r != nil && r.Poor() {
		all = append(all, relationWarning(r))
	}
	return all
}

func pairWarning(fit *report.Fit) string {
	if p := fit.Correlation; p != nil && p.Poor() {
		return fmt.Sprintf("the rank correlation of %s and %s is %.2f in the flow, but %.2f in the table",
			short(p.Names[0]), short(p.Names[1]), p.Flow, p.Table)
	}
	s := fit.Shape
	if s == nil || !s.Poor() {
		return ""
	}
	// A poor column spoils the shares of all its pairs, and has its own warning.
	if slices.ContainsFunc(fit.Columns, func(c report.ColumnFit) bool {
		return c.Poor() && c.Missing == 0 && slices.Contains(s.Names[:], c.Name)
	}) {
		return ""
	}
	return fmt.Sprintf("the flow misses how %s and %s go together, and misplaces %.0f%% of its samples",
		short(s.Names[0]), short(s.Names[1]), 100*s.Distance)
}

func columnWarning(columns []report.ColumnFit, rows int) string {
	poor := slices.DeleteFunc(slices.Clone(columns), func(c report.ColumnFit) bool { return c.Given || !c.Poor() })
	if len(poor) == 0 {
		return ""
	}
	worst := slices.MaxFunc(poor, func(a, b report.ColumnFit) int { return cmp.Compare(severity(a.Gap), severity(b.Gap)) })
	warning := fmt.Sprintf("the distribution of %s is %.3f from the table's, above the limit of %.3f",
		short(worst.Name), worst.Distance, worst.Limit)
	if len(poor) > 1 {
		warning += fmt.Sprintf(" (the worst of %d such columns)", len(poor))
	}
	if float64(worst.Missing) > (worst.Distance-worst.Limit)*float64(rows) {
		warning += fmt.Sprintf(". That may be right if its %d missing cells are in rows unlike the others. If not", worst.Missing)
	}
	return warning
}

func relationWarning(r *report.RelationFit) string {
	var names []string
	for _, name := range r.Of {
		names = append(names, short(name))
	}
	name, of := short(r.Name), text.Listed(names)
	if r.Table == 0 {
		return fmt.Sprintf("%s is a linear function of %s, which the flow misses by %.3g or more in a tenth of its samples: "+
			"leave it out with --columns, and compute it from the samples", name, of, r.Flow)
	}
	return fmt.Sprintf("%s is nearly a linear function of %s, within %.3g for 90%% of the table but within %.3g for the flow: "+
		"if the difference matters, put it in the table in place of %s", name, of, r.Table, r.Flow, name)
}
