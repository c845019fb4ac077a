package agreement

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/tables/report"
)

type law func(r *rand.Rand) []float64

var (
	trained   = checkpoints.Training{Before: 1, Loss: 0.5, Epochs: 1000, Examples: 900, Batch: 512}
	unchanged = checkpoints.Training{Before: 1, Loss: 1, Epochs: 1000, Examples: 900, Batch: 512}
	untrained = checkpoints.Training{Before: 1, Loss: 1, Epochs: 1, Examples: 900, Batch: 512}
)

// drawn returns the columns c0, c1, … of a table from one law, and of 4,000 samples from another.
func drawn(seed uint64, rows int, table, flow law) []Column {
	r := rand.New(rand.NewPCG(seed, 1))
	columns := make([]Column, len(table(r)))
	for range rows {
		for j, x := range table(r) {
			columns[j].Name, columns[j].Table = fmt.Sprint("c", j), append(columns[j].Table, x)
		}
	}
	for range 4000 {
		for j, x := range flow(r) {
			columns[j].Flow = append(columns[j].Flow, x)
		}
	}
	return columns
}

func compare(t *testing.T, columns []Column, training checkpoints.Training) *report.Fit {
	t.Helper()
	fit, err := Compare(t.Context(), columns, training, 1)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := json.Marshal(fit); err != nil {
		t.Fatal(err)
	}
	return fit
}

// apart has the distributions of a law's columns, and makes them independent.
func apart(l law) law {
	return func(r *rand.Rand) []float64 {
		row := l(r)
		for j := range row {
			row[j] = l(r)[j]
		}
		return row
	}
}

func normals(shift, rho float64) law {
	return func(r *rand.Rand) []float64 {
		x := r.NormFloat64()
		return []float64{x + shift, rho*x + math.Sqrt(1-rho*rho)*r.NormFloat64()}
	}
}

func ring(r *rand.Rand) []float64 {
	sin, cos := math.Sincos(2 * math.Pi * r.Float64())
	return []float64{sin + 0.05*r.NormFloat64(), cos + 0.05*r.NormFloat64()}
}

func interval(sd float64) law {
	return func(r *rand.Rand) []float64 {
		start := 1.7e9 + 100*r.NormFloat64()
		return []float64{start, start + 10 + sd*r.NormFloat64(), r.NormFloat64()}
	}
}

func TestFiguresMatchClosedForms(t *testing.T) {
	fit := compare(t, drawn(1, 5000, normals(0, 0.8), normals(0.5, -0.3)), trained)
	spearman := func(rho float64) float64 { return 6 / math.Pi * math.Asin(rho/2) }
	relation := compare(t, drawn(1, 5000, interval(1), interval(3)), trained).Relation
	for name, c := range map[string][2]float64{
		"Kolmogorov distance":     {fit.Columns[0].Distance, math.Erf(0.25 / math.Sqrt2)},
		"mean":                    {fit.Columns[0].Flow.Mean, 0.5},
		"correlation, table":      {fit.Correlation.Table, spearman(0.8)},
		"correlation, flow":       {fit.Correlation.Flow, spearman(-0.3)},
		"relation's error, table": {relation.Table, 1.645},
		"relation's error, flow":  {relation.Flow / 3, 1.645},
	} {
		if math.Abs(c[0]-c[1]) > 0.05 {
			t.Errorf("%s is %v, want %v", name, c[0], c[1])
		}
	}
}

func TestWarnings(t *testing.T) {
	one := func(r *rand.Rand) []float64 { return []float64{r.NormFloat64()} }
	huge := func(r *rand.Rand) []float64 { return []float64{1e308 * (2*r.Float64() - 1), 7, 1e-300 * r.Float64()} }
	hidden := func(r *rand.Rand) []float64 { // The rows that have both columns correlate less than all do.
		row := normals(0, 0.8)(r)
		if math.Abs(row[0]) > 0.8 {
			row[1] = math.NaN()
		}
		return row
	}
	for name, c := range map[string]struct {
		table, flow law
		training    checkpoints.Training
		want        []string
	}{
		"a shift":           {normals(0, 0), normals(0.5, 0), trained, []string{"distribution of c0"}},
		"a correlation":     {normals(0, 0.6), normals(0, 0.3), trained, []string{"correlation of c0 and c1"}},
		"a ring":            {ring, apart(ring), trained, []string{"how c0 and c1 go together"}},
		"a loose relation":  {interval(1), interval(3), trained, []string{"nearly a linear function of c"}},
		"a tight relation":  {interval(1), interval(0.3), trained, []string{"nearly a linear function of c"}},
		"an exact relation": {interval(0), interval(1), trained, []string{"leave it out with --columns"}},
		"a kept relation":   {interval(1), interval(1), trained, nil},
		"untrained":         {ring, apart(ring), untrained, []string{"untrained", "without --epochs"}},
		"no time to learn":  {normals(0, 0.6), normals(0, 0.6), untrained, []string{"untrained"}},
		"a Gaussian copula": {normals(0, 0.6), normals(0, 0.6), unchanged, nil},
		"nothing to learn":  {normals(0, 0), normals(0, 0), untrained, nil},
		"one column":        {one, one, untrained, nil},
		"extreme values":    {huge, huge, trained, nil},
		"missing at random": {hidden, normals(0, 0.8), trained, []string{"may be right if its"}},
	} {
		got := compare(t, drawn(2, 2000, c.table, c.flow), c.training).Warnings
		if len(got) != len(c.want) {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
			continue
		}
		for i, want := range c.want {
			if !strings.Contains(got[i], want) {
				t.Errorf("%s: %q lacks %q", name, got[i], want)
			}
		}
	}
}

func TestAGivenCategoryCounts(t *testing.T) {
	heavy := func(level int) law {
		return func(r *rand.Rand) []float64 {
			k, x := r.IntN(3), r.NormFloat64()
			if k == level {
				x += 3
			}
			return []float64{float64(k), x}
		}
	}
	columns := drawn(3, 500, heavy(2), apart(heavy(2)))
	columns[0].Levels, columns[0].Given = []string{"a", "b", "c"}, true
	if p := compare(t, columns, trained).Correlation; !p.Poor() || p.Names != [2]string{"c0 = c", "c1"} {
		t.Errorf("the worst correlation is %+v", p)
	}
}

// Each of three kinds of check may fail a right flow once in a hundred tables. A flow has the table's margins, not the
// law's, so those are checked on samples that are drawn from the table.
func TestARightFlowSeldomGetsAWarning(t *testing.T) {
	mixed := func(r *rand.Rand) []float64 {
		row := append(interval(1)(r), ring(r)...)
		return append(row, math.Exp(3*row[2]), max(0, row[2]-1.5), float64(r.IntN(4)), float64(r.IntN(20)))
	}
	alarms := 0
	for seed := range 60 {
		columns := drawn(uint64(seed), []int{5, 12, 40, 150, 600}[seed%5], mixed, mixed)
		columns[8].Levels = strings.Split("abcdefghijklmnopqrst", "")
		warnings := slices.DeleteFunc(compare(t, columns, trained).Warnings, func(w string) bool {
			return strings.HasPrefix(w, "the distribution of")
		})
		r := rand.New(rand.NewPCG(uint64(seed), 2))
		for _, c := range columns {
			for i := range c.Flow {
				c.Flow[i] = c.Table[r.IntN(len(c.Table))]
			}
			if compareColumn(c, len(columns)).Poor() {
				warnings = append(warnings, c.Name)
			}
		}
		if len(warnings) > 0 {
			alarms++
			t.Log(len(columns[0].Table), warnings)
		}
	}
	if alarms > 5 {
		t.Errorf("%d of 60 right flows got a warning", alarms)
	}
}
