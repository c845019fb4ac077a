package runs

import (
	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/model"
)

// Expressions compiles some texts, which speak of a model's columns in their own units, to functions of its states.
func Expressions(m *model.Model, texts []string) (functions []estimate.Function, err error) {
	formulas, err := compile(texts, scopeOfModel(m))
	for _, f := range formulas {
		if saved := m.Saved(); saved == nil || saved.Mean == nil && saved.Transform == nil { // The states are the values.
			functions = append(functions, f.Function())
			continue
		}
		functions = append(functions, func(x []float32) (float64, error) { return f.At(m.Values(x)) })
	}
	return functions, err
}

// Columns returns the columns of a flow of a table as functions of its states.
// It leaves out categories, which have no mean, and returns nil for any other model.
func Columns(m *model.Model) (functions []estimate.Function) {
	for j, k := range m.Kinds() {
		if k.Levels == nil || k.Truth {
			functions = append(functions, func(x []float32) (float64, error) { return m.Values(x)[j], nil })
		}
	}
	return functions
}

func scopeOfModel(m *model.Model) estimate.Scope {
	return estimate.Scope{Columns: m.Names(), Kinds: m.Kinds()}
}

func compile(texts []string, scope estimate.Scope) (formulas []*estimate.Formula, err error) {
	for _, source := range texts {
		f, err := estimate.Compile(source, scope)
		if err != nil {
			return nil, err
		}
		formulas = append(formulas, f)
	}
	return formulas, nil
}
