package ranks

import "slices"

// Variable describes a column of the table that a flow was fitted to.
type Variable struct {
	Name string
	// Kind is continuous, mixed (continuous with atoms), whole, discrete (only the table's own values), category or truth.
	Kind string
	// Levels are the values of a category, or the spellings of false and true. They are nil for numbers.
	Levels []string
	// Missing counts the cells that the table lacked.
	Missing int
	// Least and Most are the range of the table's numbers.
	Least, Most float64
	// Follows names the columns that this one is nearly linear in. The flow models its residual on them.
	Follows []string
}

func variablesOf(columns []Column) (all []Variable) {
	for _, c := range columns {
		all = append(all, Variable{Name: c.Name, Kind: c.Kind(), Levels: slices.Clone(c.Levels), Missing: c.Missing,
			Least: slices.Min(c.Marginal.X), Most: slices.Max(c.Marginal.X)})
	}
	return all
}

// Variables describes the columns that a flow samples.
func Variables(t *Transform) []Variable {
	all := variablesOf(t.Columns)
	for _, link := range t.Links {
		for _, j := range link.On {
			all[link.Column].Follows = append(all[link.Column].Follows, t.Column(j).Name)
		}
	}
	return all
}

// Givens describes the columns that a flow is conditional on.
func Givens(t *Transform) []Variable { return variablesOf(t.Given) }
