// Package crosscheck sets the answers of a flow beside those of the table that it was trained on.
package crosscheck

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sriw-flow/sriw/expression"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/model"
	"github.com/sriw-flow/sriw/tables/report"
)

// Record returns what a model's samples carry of its table, or nil if it is no flow of a table.
func Record(m *model.Model) *report.Table {
	f := m.Saved()
	if f == nil || f.Transform == nil && f.Table == nil {
		return nil
	}
	t := &report.Table{Source: f.Table}
	kinds, variables := m.Kinds(), f.Variables()
	for j, name := range m.Names() {
		c := report.Column{Name: name}
		if kinds != nil {
			if c.Kind = kinds[j]; c.Levels == nil {
				c.Range = &[2]float64{variables[j].Least, variables[j].Most}
			}
		}
		t.Columns = append(t.Columns, c)
	}
	for k := range max(1, len(m.Conditions)) {
		own := m.Under(k)
		where := report.Where{Class: own.Condition}
		if reading := own.Saved().Model.Reading; reading != nil {
			where.Given = reading.Given
		}
		t.Where = append(t.Where, where)
	}
	if f.Fit != nil {
		t.Warnings = warningsOf(f.Fit)
	}
	return t
}

// warningsOf gives each warning the columns that it names. Training names only the worst column, so the others that fit
// poorly get a warning here.
func warningsOf(fit *report.Fit) (all []report.Warning) {
	for _, words := range fit.Warnings {
		w := report.Warning{Text: words}
		for _, c := range fit.Columns {
			if mentions(words, text.Short(c.Name, 40)) {
				w.Columns = append(w.Columns, c.Name)
			}
		}
		all = append(all, w)
	}
	for _, c := range fit.Columns {
		alone := func(w report.Warning) bool { return slices.Equal(w.Columns, []string{c.Name}) }
		if c.Poor() && !c.Given && !slices.ContainsFunc(all, alone) {
			words := fmt.Sprintf("the distribution of %s is %.3f from the table's, above the limit of %.3f", text.Short(c.Name, 40), c.Distance, c.Limit)
			all = append(all, report.Warning{Text: words, Columns: []string{c.Name}})
		}
	}
	return all
}

// mentions reports whether a name stands in some words, and not as a part of a longer one.
func mentions(words, name string) bool {
	inName := func(r rune) bool { return r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) }
	for at := 0; name != ""; at++ {
		i := strings.Index(words[at:], name)
		if i < 0 {
			break
		}
		at += i
		before, _ := utf8.DecodeLastRuneInString(words[:at])
		after, _ := utf8.DecodeRuneInString(words[at+len(name):])
		if !inName(before) && !inName(after) {
			return true
		}
	}
	return false
}

func scopeOf(columns []report.Column) (scope expression.Scope) {
	for _, c := range columns {
		scope.Columns, scope.Kinds = append(scope.Columns, c.Name), append(scope.Kinds, c.Kind)
	}
	return scope
}

// Warnings returns those of training that bear on some expressions, or on the conditions. A text that is no expression
// may use any column.
func Warnings(t *report.Table, texts []string) (warnings []string) {
	used, scope, all := map[string]bool{}, scopeOf(t.Columns), false
	for _, source := range texts {
		f, err := expression.Compile(source, scope)
		if err != nil {
			all = true
			break
		}
		for _, j := range f.Reads() {
			used[t.Columns[j].Name] = true
		}
	}
	for _, where := range t.Where {
		for name := range where.Given {
			used[name] = true
		}
		if where.Class != "" && t.Source != nil {
			used[t.Source.Label] = true
		}
	}
	for _, w := range t.Warnings {
		if all || w.Columns == nil || slices.ContainsFunc(w.Columns, func(name string) bool { return used[name] }) {
			warnings = append(warnings, "training warned that "+text.Printable(w.Text))
		}
	}
	return warnings
}

var quoted = regexp.MustCompile(`"[^"]*"|'[^']*'`)

// Skipped returns an error if one of some expressions fails for a column that training left out, and otherwise nil.
func Skipped(t *report.Table, texts []string) error {
	if t == nil || t.Source == nil {
		return nil
	}
	for _, source := range texts {
		_, err := expression.Compile(source, scopeOf(t.Columns))
		if err == nil {
			continue
		}
		bare := quoted.ReplaceAllString(source, " ")
		for _, c := range t.Columns { // A skipped name may be a word of a longer one.
			bare = strings.ReplaceAll(bare, "`"+c.Name+"`", " ")
		}
		for _, name := range slices.Sorted(maps.Keys(t.Source.Skipped)) {
			if mentions(bare, name) {
				return fault.Input("the column %s %s", text.Printable(name), text.Printable(t.Source.Skipped[name]))
			}
		}
	}
	return nil
}
