package ranks

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"github.com/sriw-flow/sriw/internal/formats/table"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func newRandom() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

// made returns the columns of a table whose rows come from a function.
func made(rows int, row func(rng *rand.Rand) []float64) (columns []table.Column) {
	rng := newRandom()
	for range rows {
		for j, x := range row(rng) {
			if j == len(columns) {
				columns = append(columns, table.Column{Name: string(rune('a' + j))})
			}
			columns[j].Values = append(columns[j].Values, x)
		}
	}
	return columns
}

func fitted(columns []table.Column, given ...table.Column) *Rows {
	return tu.Must(Fit(context.Background(), columns, given, table.Column{}, newRandom()))
}

func columnsOf(values []float64, d int) [][]float64 {
	columns := make([][]float64, d)
	for i, x := range values {
		columns[i%d] = append(columns[i%d], x)
	}
	return columns
}

// copula returns the columns that an untrained flow would give.
func copula(t *Transform) [][]float64 {
	return columnsOf(t.Values(tu.Normals(3, 10000*len(t.Columns))), len(t.Columns))
}

// taught returns the columns that a perfect flow would give: each row ten times.
func taught(r *Rows) [][]float64 {
	d, count, rng := len(r.Columns), len(r.cells[0].from), newRandom()
	states := make([]float32, 10*count*d)
	for i := range 10 * count {
		r.Draw(rng, i%count, nil, states[i*d:][:d], nil)
	}
	return columnsOf(r.Values(states), d)
}

func distance(a, b []float64) float64 {
	a = slices.DeleteFunc(slices.Clone(a), math.IsNaN)
	return stat.KolmogorovSmirnov(slices.Sorted(slices.Values(a)), nil, slices.Sorted(slices.Values(b)), nil)
}

func TestColumnsKeepTheirDistributionsAndTheirPossibleValues(t *testing.T) {
	type draw = func(*rand.Rand) float64
	for name, c := range map[string]struct {
		kind     string
		draw     draw
		possible func(x float64) bool
	}{
		"rating": {"discrete", func(r *rand.Rand) float64 { return []float64{1, 2.5, 7}[r.IntN(3)] },
			func(x float64) bool { return x == 1 || x == 2.5 || x == 7 }},
		"grams": {"whole", func(r *rand.Rand) float64 { return math.Ceil(3000 * r.ExpFloat64()) },
			func(x float64) bool { return x >= 1 && x == math.Round(x) }},
		"claims": {"mixed", func(r *rand.Rand) float64 { return float64(r.IntN(20)/19) * (50 + r.ExpFloat64()) },
			func(x float64) bool { return x == 0 || x >= 50 }},
		"capped": {"mixed", func(r *rand.Rand) float64 { return min(5.5, 4+r.NormFloat64()) },
			func(x float64) bool { return x <= 5.5 }},
		"period": {"continuous", func(r *rand.Rand) float64 { return math.Exp(4 * r.NormFloat64()) },
			func(x float64) bool { return float32(x) > 0 }},
		"share": {"continuous", func(r *rand.Rand) float64 { return r.Float64() },
			func(x float64) bool { return x > 0 && x < 1 }},
		"apart": {"continuous", func(r *rand.Rand) float64 { return 500*float64(r.IntN(2)) + r.NormFloat64() },
			func(x float64) bool { return x < 10 || x > 490 }},
	} {
		for _, rows := range []int{1000, 20000} {
			columns := made(rows, func(r *rand.Rand) []float64 { return []float64{c.draw(r)} })
			r := fitted(columns)
			m, values := r.Columns[0].Marginal, copula(r.Transform)[0]
			if kind := r.Columns[0].Kind(); kind != c.kind || len(m.P) > 600 {
				t.Errorf("%s is %s, with %d knots", name, kind, len(m.P))
			}
			tu.Near(t, name, distance(columns[0].Values, values), 0, 0.02)
			for _, x := range append(values, r.Values([]float32{-1e30, -6, 6, float32(math.Inf(1))})...) {
				if !c.possible(x) || math.IsInf(x, 0) {
					t.Fatalf("%s gives %v", name, x)
				}
			}
			if name == "period" && (m.Value(6) <= slices.Max(columns[0].Values) || m.Value(-6) >= slices.Min(columns[0].Values)) {
				t.Error("the tails do not reach past the data")
			}
		}
	}
}

func TestAnyTableGivesAValidTransform(t *testing.T) {
	cell := rapid.OneOf(rapid.Float64Range(-1e30, 1e30), rapid.Float64Range(0, 1), rapid.SampledFrom([]float64{0, 1, 7, math.NaN()}))
	rapid.Check(t, func(t *rapid.T) {
		rows := rapid.IntRange(4, 60).Draw(t, "rows")
		var columns []table.Column
		for range 2 {
			columns = append(columns, table.Column{Values: append(rapid.SliceOfN(cell, rows, rows).Draw(t, "values"), 1)})
		}
		r := fitted(columns)
		if err := r.Check(2); err != nil {
			t.Fatal(err)
		}
		m := r.Columns[0].Marginal
		for z := -9.0; z < 9; z += 0.05 {
			if !(m.Value(z) <= m.Value(z+0.05)) {
				t.Fatalf("the value falls after %v", z)
			}
		}
		for _, column := range taught(r) {
			if !moderate(column...) {
				t.Fatalf("training would see %v", column)
			}
		}
	})
}

func TestStatesUndoValues(t *testing.T) {
	r := fitted(made(300, func(r *rand.Rand) []float64 {
		x := r.NormFloat64()
		return []float64{math.Exp(x), 1e9 + x + r.NormFloat64()}
	}))
	states := tu.Normals(1, 2000)
	tu.Close(t, r.States(r.Values(states)), states, 1e-2)
	if !r.Invertible() {
		t.Error("continuous columns are not invertible")
	}
}

func TestCalibrationUndoesAFlowsShrinking(t *testing.T) {
	columns := made(1000, func(r *rand.Rand) []float64 {
		x := r.NormFloat64()
		return []float64{x, math.Exp(x + r.NormFloat64())}
	})
	shrunk := func(seed uint64) []float32 {
		states := tu.Normals(seed, 20000)
		for i, x := range states {
			states[i] = 0.7*x + 0.1
		}
		return states
	}
	r := fitted(columns)
	r.Calibrate(shrunk(1), newRandom())
	states := shrunk(2)
	for j, values := range columnsOf(r.Values(states), 2) {
		tu.Near(t, "the distance", distance(columns[j].Values, values), 0, 0.025)
	}
	tu.Close(t, r.States(r.Values(states)), states, 1e-2)
}

func TestDerivedColumnsStayDerived(t *testing.T) {
	columns := made(300, func(r *rand.Rand) []float64 {
		start, a, b := 1.7e9+100*r.NormFloat64(), float64(r.IntN(500)), float64(r.IntN(300))
		return []float64{start, start + r.ExpFloat64(), a + b, a, b}
	})
	c := copula(fitted(columns).Transform)
	var durations []float64
	wrong := 0
	for i := range c[0] {
		durations = append(durations, c[1][i]-c[0][i])
		if c[2][i] != c[3][i]+c[4][i] {
			wrong++
		}
	}
	mean, deviation := stat.MeanStdDev(durations, nil)
	tu.Close(t, []float64{mean, deviation}, []float64{1, 1}, 0.2)
	if slices.Min(durations) < 0 || wrong > 0 {
		t.Errorf("the least duration is %v, and %d totals are wrong", slices.Min(durations), wrong)
	}
}

func TestALinkToAGivenColumnAppliesOnlyWhenThatIsKnown(t *testing.T) {
	columns := made(300, func(r *rand.Rand) []float64 {
		start := 100 * r.NormFloat64()
		return []float64{start + 10 + r.NormFloat64(), start}
	})
	r := fitted(columns[:1], columns[1])
	mean, deviation := stat.MeanStdDev(copula(r.Where([]float64{50}))[0], nil)
	tu.Near(t, "the mean", mean, 60, 0.2)
	tu.Near(t, "the deviation", deviation, 1, 0.2)
	tu.Near(t, "the marginal", distance(columns[0].Values, copula(r.Transform)[0]), 0, 0.02)
}

func TestMissingCellsKeepRelations(t *testing.T) {
	columns := made(1000, func(r *rand.Rand) []float64 {
		x, y := r.NormFloat64(), r.NormFloat64()
		row := []float64{x, y, x*x + 0.1*r.NormFloat64(), x + y + 0.3*r.NormFloat64()}
		row[2+r.IntN(2)] = math.NaN()
		return row
	})
	c := taught(fitted(columns))
	var squares, sums []float64
	for i, x := range c[0] {
		squares, sums = append(squares, x*x), append(sums, x+c[1][i])
	}
	tu.Near(t, "the correlation with x²", stat.Correlation(squares, c[2], nil), 0.997, 0.1)
	tu.Near(t, "the correlation with x + y", stat.Correlation(sums, c[3], nil), 0.978, 0.02)
}

func TestCellsMissingAtRandomAreMadeUpFor(t *testing.T) {
	columns := made(2000, func(r *rand.Rand) []float64 {
		x, far := r.NormFloat64(), float64(r.IntN(2))
		row := []float64{x, x + r.NormFloat64(), 500*far + r.NormFloat64(), r.NormFloat64()}
		if x > 0 && r.IntN(4) > 0 {
			row[1] = math.NaN()
		}
		if far > 0 {
			row[3] = math.NaN()
		}
		return row
	})
	c := taught(fitted(columns))
	tu.Near(t, "the mean, which is −0.48 in the cells that are seen,", stat.Mean(c[1], nil), 0, 0.1)
	tu.Near(t, "the column that decides the gaps", distance(columns[2].Values, c[2]), 0, 0.01)
	tu.Near(t, "the column that half the table lacks", distance(columns[3].Values, c[3]), 0, 0.03)
}

func TestDamageIsRefused(t *testing.T) {
	columns := made(100, func(r *rand.Rand) []float64 {
		x := r.NormFloat64()
		return []float64{x, 2 * x, float64(r.IntN(2))}
	})
	columns[2].Levels = []string{"a", "b"}
	for _, damage := range []func(t *Transform){
		func(t *Transform) { t.Columns = t.Columns[1:] },
		func(t *Transform) { t.Columns[0].Marginal.P = nil },
		func(t *Transform) { t.Columns[0].Marginal.X[3] = 99 },
		func(t *Transform) { t.Columns[0].Marginal.Above.Slope = -1 },
		func(t *Transform) { t.Columns[2].Order[0] = 5 },
		func(t *Transform) { t.Columns[2].Marginal.X[3] = 2 },
		func(t *Transform) { t.Links[0].On[0] = 1 },
		func(t *Transform) { t.Links[0].Column = 7 },
		func(t *Transform) { t.Warps = []Warp{{}, {}, {From: []float64{1}}} },
		func(t *Transform) { t.Chooser.Columns[0] = 0 },
		func(t *Transform) { t.Chooser.Direct[0]++ },
		func(t *Transform) { t.Chooser.Weights[0] = 1e30 },
		func(t *Transform) { t.Mix[1] = t.Mix[2] },
		func(t *Transform) { t.Mix[0][0] = 0 },
	} {
		r := fitted(columns)
		tu.OK(t, r.Check(3))
		damage(r.Transform)
		tu.Refused(t, r.Check(3), "damaged")
	}
}
