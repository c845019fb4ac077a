package expression_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/sriw-flow/sriw/expression"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/samples"
)

var birds = expression.Scope{
	Columns: []string{"a", "b c", "species", "ringed"},
	Kinds:   []samples.Kind{{}, {}, {Levels: []string{"Adelie", "Gentoo"}}, {Levels: []string{"no", "yes"}, Truth: true}},
	Classes: func() ([]string, error) { return []string{"t-shirt", "ankle boot", "bag"}, nil },
}

func marginsAt(e *expression.Event, row []float64) []float64 {
	return e.Margins(nil, tu.Must(e.PartMargins(nil, row)), tu.Must(e.At(row)) != 0)
}

func TestMargins(t *testing.T) {
	row, shut := expression.AppendScores([]float64{2, -5, 1, 0}, []float64{200, 50, -100}), math.Inf(-1)
	for text, want := range map[string][]float64{
		"a > 3": {-1}, "a <= 3": {1}, "a >= 2": {1e-30}, "a > 2": {-1e-30}, "not (a > 3)": {1}, "1 < a < 2.25": {0.25},
		"a > 3 or `b c` > 0": {-1, -5}, "not (a > 1 and `b c` < 0)": {-1, -5}, "(a > 3 or a < 0) and `b c` < -3.5": {-1, -2},
		"abs(a) > 3": {-1, -5}, "3 < abs(a - 1)": {-2, -4}, "abs(a) < 3": {1}, "max(a, `b c`) > 3": {-1, -8}, "max(x) > 3": {-1},
		"let r = a * 2; r - (1 - a) > -2 ^ 2": {9}, "(a > 0 ? 1 : 5) + 1 > 3": {-1}, "count(x, # > 0) >= 2": {-1},
		`species == "Gentoo" and a > 3`: {-1}, `species != "Gentoo" and a > 3`: {shut}, `a > 3 and (ringed or species in ["Gentoo"])`: {-1},
		"not (ringed or a > 3)": {1}, "log(`b c`) > 1 or a > 3": {shut, -1}, "not (log(`b c`) > 1)": {1e-30},
		`class == "Bag"`: {-300}, `"T-Shirt" == class`: {150}, `class != "t shirt"`: {-150}, `class in ["bag", "ankle-boot"]`: {-300, -150},
		`class not in ["bag", 1]`: {150}, `score("bag") > score("ankle_boot")`: {-150}, `prob("bag") > exp(-1)`: {-299},
		`-400 < score("bag") < -200`: {100},
	} {
		e, err := expression.CompileEvent(text, birds)
		if err != nil {
			t.Error(err)
			continue
		}
		near := func(a, b float64) bool { return a == b || math.Abs(a/b-1) < 1e-12 }
		if got := marginsAt(e, row); !slices.EqualFunc(got, want, near) {
			t.Errorf("%s has the margins %v for %q, want %v", text, got, e.Branches(), want)
		}
	}
}

// The margins are not told the verdict here, so this checks the splitting itself, also past the limit on branches.
func TestBranchesMakeUpTheEvent(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	leaves := []string{"a > 0.5", "abs(`b c`) >= 1", "min(a, `b c`) < -1", "-1 < a < 0", `class == "bag"`, "(ringed and a < 1)"}
	var grow func(depth int) string
	grow = func(depth int) string {
		if depth == 0 {
			return leaves[rng.IntN(len(leaves))]
		}
		operator := []string{" and ", " or ", " or "}[rng.IntN(3)]
		return "(" + grow(depth-1) + operator + grow(depth-1) + ")"
	}
	for range 40 {
		text := strings.Replace(grow(4), "(-1 <", "(not (a > 1) and -1 <", 1)
		e := tu.Must(expression.CompileEvent(text, birds))
		for range 50 {
			row := []float64{rng.NormFloat64(), rng.NormFloat64(), 0, float64(rng.IntN(2))}
			row = expression.AppendScores(row, []float64{rng.Float64(), rng.Float64(), rng.Float64()})
			margins := e.Margins(nil, tu.Must(e.PartMargins(nil, row)), true)
			if len(margins) > 8 || slices.Max(margins) > 1e-30 != (tu.Must(e.At(row)) == 1) {
				t.Fatalf("%s at %v has the margins %v", text, row, margins)
			}
		}
	}
}

func TestEventsRefused(t *testing.T) {
	for text, words := range map[string][]string{
		"a == 2": {"no margin", "abs(a - 2) < 0.01"}, "a + 1": {"is a number", "a + 1 > 3"}, "`b c`": {"`b c` > 3"},
		"ringed": {"only true or false", "(ringed) and a > 3"}, `species == "Gentoo" or a > 3`: {"no margin", "Gentoo"},
		"true": {"max(x) > 3"}, "any(x, # > 3)": {"max(x) > 3"},
		`class == "bog"`: {"did you mean bag?"}, `score(bag) > 0`: {"in quotes"}, `prob() > 0`: {"one class"}, "class > 1": {"no order"},
	} {
		_, err := expression.CompileEvent(text, birds)
		tu.Refused(t, err, words...)
	}
	_, err := expression.Compile(`score("bag")`, scope)
	tu.Refused(t, err, "classifier")
}

func TestAColumnWinsOverTheClassifier(t *testing.T) {
	s := expression.Scope{Columns: []string{"Class", "score"}, Classes: birds.Classes}
	plain := tu.Must(expression.CompileEvent("class + score > 1", s))
	if plain.Classifies() || marginsAt(plain, []float64{2, 3})[0] != 4 {
		t.Error("the columns were not read")
	}
	both := tu.Must(expression.Compile(`class + score + prob("bag") + exp(score("bag"))`, s))
	tu.Near(t, "columns and scores", tu.Must(both.At(expression.AppendScores([]float64{2, 3}, []float64{0, 0, math.Ln2}))), 6, 1e-12)
}
