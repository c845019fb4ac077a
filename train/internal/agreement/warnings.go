package agreement

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/internal/formats/text"
)

// leastGain is the share of the untrained held-out loss that training must remove to have done anything.
const leastGain = 0.02

func short(name string) string { return text.Short(name, 40) }

// warnings words each kind of poor fit once.
//
// An untrained flow has independent columns with the table's own distributions. Where that is right there was nothing
// to learn, so a loss that did not fall is a fault only beside a gap.
func warnings(fit *checkpoints.Fit, t checkpoints.Training) []string {
	cure := fmt.Sprintf("train for longer (--epochs %d), or fit fewer --columns", 4*t.Epochs)
	if steps := t.Epochs * max(1, t.Examples/max(1, t.Batch)); steps < 1000 {
		cure = "train for longer, as without --epochs"
	}
	all := []string{}
	if warning := columnWarning(fit.Columns); warning != "" {
		all = append(all, warning+": "+cure)
	}
	if p := fit.Correlation; p != nil && p.Poor() {
		all = append(all, fmt.Sprintf("the rank correlation of %s and %s is %.2f in the flow, but %.2f in the table: %s",
			short(p.Names[0]), short(p.Names[1]), p.Flow, p.Table, cure))
	} else if s := fit.Shape; s != nil && s.Poor() && len(all) == 0 {
		all = append(all, fmt.Sprintf("the flow misses how %s and %s go together, and misplaces %.0f%% of its samples: %s",
			short(s.Names[0]), short(s.Names[1]), 100*s.Distance, cure))
	}
	if r := fit.Relation; r != nil && r.Poor() {
		all = append(all, relationWarning(r))
	}
	if len(all) > 0 && t.Loss > (1-leastGain)*t.Before {
		all = slices.Insert(all, 0, fmt.Sprintf(
			"the flow is little or no better than an untrained one (held-out loss %.4f against %.4f), so its columns are "+
				"nearly independent, unlike the table's: train for longer, with another --lr, or on more rows", t.Loss, t.Before))
	}
	return all
}

func columnWarning(columns []checkpoints.ColumnFit) string {
	poor := slices.DeleteFunc(slices.Clone(columns), func(c checkpoints.ColumnFit) bool { return c.Given || !c.Poor() })
	if len(poor) == 0 {
		return ""
	}
	worst := slices.MaxFunc(poor, func(a, b checkpoints.ColumnFit) int { return cmp.Compare(severity(a.Gap), severity(b.Gap)) })
	warning := fmt.Sprintf("the distribution of %s is %.3f from the table's, above the limit of %.3f",
		short(worst.Name), worst.Distance, worst.Limit)
	if len(poor) > 1 {
		warning += fmt.Sprintf(" (the worst of %d such columns)", len(poor))
	}
	if worst.Missing > 0 {
		warning += fmt.Sprintf(". That may be right if its %d missing cells are in rows unlike the others. If not", worst.Missing)
	}
	return warning
}

func relationWarning(r *checkpoints.RelationFit) string {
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
