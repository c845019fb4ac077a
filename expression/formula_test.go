package expression_test

import (
	"slices"
	"testing"

	"github.com/sriw-flow/sriw/expression"
	"github.com/sriw-flow/sriw/internal/formats/table"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/samples"
)

var scope = expression.Scope{
	Columns: []string{"species", "smoker", "a", "CO(GT)", "start", "end", "grade", "mate", "bill.length", "exp"},
	Kinds: []samples.Kind{
		{Levels: []string{"Adelie", "Gentoo", "King `x` bird"}}, {Levels: []string{"no", "yes"}, Truth: true}, {}, {}, {}, {},
		{Levels: []string{"2", "3+", "b", "B"}}, {Levels: []string{"Gentoo", "none at all"}}, {}, {},
	},
}

func TestFormulas(t *testing.T) {
	row := []float64{1, 1, 1, 3, 1700000113.75, 1700000122.5, 0, 0, 40, 0}
	for text, want := range map[string]float64{
		`species == "Gentoo"`: 1, `'gentoo' == species`: 1, `species != 'Gentoo'`: 0, "species == 'King `x` bird'": 0,
		`species in ["Adelie", "Gentoo"]`: 1, `species not in ["Adelie"]`: 1, `species == mate`: 1, `mate != species`: 0,
		`(species == "Gentoo") * a + 1`: 2, `0 < (species == "Gentoo" ? 1 : 0) < 2`: 1, `grade == 2`: 1, `grade == "B"`: 0,
		"smoker": 1, "not smoker": 0, "smoker and a > 0": 1, "!smoker || a > 1": 0, "smoker == true": 1, "smoker == 1": 1,
		`smoker == "yes"`: 1, `smoker != "NO"`: 1, "smoker in [0]": 0, "3 * smoker": 3, "smoker > 0": 1, "smoker ? 5 : 6": 5,
		"smoker == (a > 0)": 1, "a == smoker": 1, "max(smoker, 0)": 1, "a in [1, 2]": 1,
		"end - start": 8.75, "`CO(GT)` + x[0]": 4, "len(x)": 6, "x[-2]": 40, "exp(exp)": 1,
	} {
		f, err := expression.Compile(text, scope)
		if err != nil {
			t.Error(err)
			continue
		}
		tu.Near(t, text, tu.Must(f.At(row)), want, 0)
	}
}

func TestFormulasRefused(t *testing.T) {
	const levels = `its levels are "Adelie", "Gentoo"`
	for text, words := range map[string][]string{
		`species == "Gento"`:       {"did you mean Gentoo?", levels},
		`species in ["Adelie", 1]`: {"no level", levels},
		`species == a`:             {"is a category", levels},
		`species + 1`:              {"no arithmetic"},
		`species > "Adelie"`:       {"no order"},
		`species`:                  {"is a category"},
		`not species == "Gentoo"`:  {"parentheses"},
		`species == Gentoo`:        {`species == "Gentoo"`},
		`mate == none at all`:      {`as "none at all"`},
		`specis == "Gentoo"`:       {"did you mean species?"},
		`smoker == "maybe"`:        {`"no", "yes"`},
		`smoker == 2`:              {"no level"},
		`a in ["1"]`:               {"holds numbers"},
		`a + 1 == "2"`:             {"only a category"},
		"a = 1 & CO(GT) > 2":       {"write ==", "write and", "`CO(GT)`"},
		"a > 1 | a <> 0":           {"write or", "write !="},
		"bill.length > 1":          {"`bill.length`"},
		"`bill length` > 1":        {"no column is called bill length", "did you mean bill.length?"},
	} {
		_, err := expression.Compile(text, scope)
		tu.Refused(t, err, words...)
	}
}

func TestAFormulaReadsOnlyWhatItNames(t *testing.T) {
	f := tu.Must(expression.Compile("x7 + x[9] * x7", expression.Scope{Columns: table.DefaultNames(1000)}))
	if !slices.Equal(f.Reads(), []int{7, 9}) {
		t.Errorf("it reads %v", f.Reads())
	}
	_, err := f.At(make([]float64, 9))
	tu.Refused(t, err, "needs 10 values")
}
