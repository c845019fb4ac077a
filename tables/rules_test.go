package tables

import (
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/internal/numeric/random"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/train/job"
)

// ruledFrame makes 600 rows. A name such as "a:x,y" is that of a category with its levels.
func ruledFrame(names string, row func(rng *rand.Rand) []float64, given ...string) Frame {
	f, rng := Frame{Given: given}, rand.New(rand.NewPCG(3, 4))
	for name := range strings.FieldsSeq(names) {
		name, levels, category := strings.Cut(name, ":")
		if f.Columns = append(f.Columns, Column{Name: name}); category {
			f.Columns[len(f.Columns)-1].Levels = strings.Split(levels, ",")
		}
	}
	for range 600 {
		for j, x := range row(rng) {
			f.Columns[j].Values = append(f.Columns[j].Values, x)
		}
	}
	return f
}

// barelyTrained returns a flow that has been saved and opened. What it gets right is the work of the rules.
func barelyTrained(t *testing.T, frame Frame) *checkpoints.Flow {
	path := filepath.Join(t.TempDir(), "flow.safetensors")
	tu.OK(t, tu.Must(Train(ctx, frame, FlowOptions{Options: job.Options{Epochs: 1, Threads: 1}})).Save(path))
	return tu.Must(checkpoints.Open(path))
}

// expectShare checks how often something holds in the rows of normal states, which are those of an untrained flow.
func expectShare(t *testing.T, f *checkpoints.Flow, what string, want, within float64, holds func(row []float64) bool) {
	t.Helper()
	const count = 8000
	states, found := make([]float32, count*f.Model.Field.Dim()), 0.0
	random.Normals(random.New(1, random.Noise, 0), states)
	for row := range slices.Chunk(f.Values(states), len(f.Columns)) {
		if holds(row) {
			found++
		}
	}
	if math.Abs(found/count-want) > within {
		t.Errorf("%s in %.4f of the samples, not %.4f", what, found/count, want)
	}
}

func whereOne(t *testing.T, f *checkpoints.Flow, name, value string) *checkpoints.Flow {
	where, _, err := f.Where(map[string]string{name: value})
	tu.OK(t, err)
	return where
}

func cents(x float64) float64 { return math.Round(100*x) / 100 }

func TestAPartStaysWithinItsTotalAndKeepsItsTies(t *testing.T) {
	row := func(rng *rand.Rand) []float64 {
		total := cents(50 * math.Exp(rng.NormFloat64()))
		return []float64{cents(total * min(1, 0.1+1.2*rng.Float64())), total}
	}
	frame, ties := ruledFrame("part total", row), 0.0
	for i, part := range frame.Columns[0].Values {
		if part == frame.Columns[1].Values[i] {
			ties += 1.0 / 600
		}
	}
	f := barelyTrained(t, frame)
	expectShare(t, f, "part > total", 0, 0, func(r []float64) bool { return r[0] > r[1] })
	expectShare(t, f, "part = total", ties, 0.02, func(r []float64) bool { return r[0] == r[1] })
	if back := f.Values(f.States([]float64{20, 60, 45, 45})); math.Abs(back[0]-20) > 0.01 || back[2] != back[3] || f.Invertible() {
		t.Errorf("the rows come back as %v, and Invertible is %v", back, f.Invertible())
	}

	f = barelyTrained(t, ruledFrame("part total", row, "total"))
	expectShare(t, f, "part > 32, with no total given", 0.5, 0.06, func(r []float64) bool { return r[0] > 32 })
	f = whereOne(t, f, "total", "40")
	expectShare(t, f, "part > 40", 0, 0, func(r []float64) bool { return r[0] > 40 })
	expectShare(t, f, "part = 40", ties, 0.02, func(r []float64) bool { return r[0] == 40 })

	f = whereOne(t, barelyTrained(t, ruledFrame("part total", row, "part")), "part", "40")
	expectShare(t, f, "total < 40", 0, 0, func(r []float64) bool { return r[0] < 40 })
	expectShare(t, f, "total = 40", ties, 0.02, func(r []float64) bool { return r[0] == 40 })
}

func TestAnOrderWithoutTiesGetsNone(t *testing.T) {
	f := barelyTrained(t, ruledFrame("low high", func(rng *rand.Rand) []float64 {
		return slices.Sorted(slices.Values([]float64{rng.NormFloat64(), rng.NormFloat64()}))
	}))
	expectShare(t, f, "low ≥ high", 0, 0, func(r []float64) bool { return r[0] >= r[1] })
}

func TestProductsRatiosAndTheirSumsHold(t *testing.T) {
	const names = "units price sales postage total mass density"
	row := func(rng *rand.Rand) []float64 {
		units, price, postage, mass := float64(2+rng.IntN(200)), cents(5+90*rng.Float64()), cents(900*rng.Float64()), float64(50+rng.IntN(900))
		return []float64{units, price, cents(units * price), postage, cents(units*price + postage), mass, cents(100 * mass / units)}
	}
	f := barelyTrained(t, ruledFrame(names, row))
	expectShare(t, f, "the product", 1, 0, func(r []float64) bool { return math.Abs(r[2]-r[0]*r[1]) < 0.0051 })
	expectShare(t, f, "the ratio", 1, 0, func(r []float64) bool { return math.Abs(r[6]-100*r[5]/r[0]) < 0.0051 })
	expectShare(t, f, "the sum", 1, 0.01, func(r []float64) bool { return math.Abs(r[4]-r[2]-r[3]) < 0.02 })
	if text := FitText(f.Fit); !strings.Contains(text, "sales = units × price") || !strings.Contains(text, "density = 100 × mass / units") {
		t.Errorf("the report lacks a rule:\n%s", text)
	}
	f = whereOne(t, barelyTrained(t, ruledFrame(names, row, "units")), "units", "7")
	expectShare(t, f, "the product of a given column", 1, 0, func(r []float64) bool { return math.Abs(r[1]-7*r[0]) < 0.0051 })
}

func TestACategoryFixesOtherColumns(t *testing.T) {
	const names = "town:a,b,c,d,e,f county:north,south height"
	row := func(rng *rand.Rand) []float64 {
		town := rng.IntN(6)
		return []float64{float64(town), float64(town % 2), 10.5 * float64(town/2)}
	}
	f := barelyTrained(t, ruledFrame(names, row))
	expectShare(t, f, "a town's own values", 1, 0, func(r []float64) bool { return int(r[1]) == int(r[0])%2 && r[2] == 10.5*float64(int(r[0])/2) })
	f = whereOne(t, barelyTrained(t, ruledFrame(names, row, "county")), "county", "south")
	expectShare(t, f, "a southern town", 1, 0, func(r []float64) bool { return int(r[0])%2 == 1 })
}

func TestBlanksStayIfTheyMeanSomething(t *testing.T) {
	const names = "salary coupon:SPRING,VIP height employed:no,yes age"
	row := func(rng *rand.Rand) []float64 {
		r := []float64{5e4 + 7e3*rng.NormFloat64(), float64(rng.IntN(2)), rng.NormFloat64(), float64(rng.IntN(2)), float64(20 + rng.IntN(60))}
		for j, blank := range []bool{r[3] == 0 || r[4] >= 67, rng.IntN(5) > 0, rng.IntN(5) == 0} {
			if blank {
				r[j] = math.NaN()
			}
		}
		return r
	}
	frame := ruledFrame(names, row)
	blanks := func(j int) float64 { return float64(frame.Columns[j].Missing()) / 600 }
	isBlank := func(j int) func([]float64) bool { return func(r []float64) bool { return math.IsNaN(r[j]) } }
	f := barelyTrained(t, frame)
	expectShare(t, f, "a salary just for workers", 1, 0, func(r []float64) bool { return math.IsNaN(r[0]) == (r[3] == 0 || r[4] >= 67) })
	expectShare(t, f, "a blank height", 0, 0, isBlank(2))
	want := []string{"coupon stays blank", `salary stays blank where employed is "no" or age is at least 67`, "Filled from similar rows: height"}
	if !slices.EqualFunc(f.Fit.Blanks, want, strings.HasPrefix) || !slices.Equal(f.Variables()[1].Levels, []string{"SPRING", "VIP", ""}) {
		t.Errorf("the blanks are %q, and the levels %q", f.Fit.Blanks, f.Variables()[1].Levels)
	}
	if c := f.Fit.Columns[1].Shares[0]; c.Value != "(blank)" || math.Abs(c.Table-blanks(1)) > 1e-3 {
		t.Errorf("the commonest coupon is %+v", c)
	}

	frame.KeepBlanks = tu.Must(parseBlanks([]string{"height=keep", "fill"}, frame.Columns))
	f = barelyTrained(t, frame)
	expectShare(t, f, "a filled salary or coupon is blank", 0, 0, func(r []float64) bool { return math.IsNaN(r[0]) || r[1] > 1 })
	expectShare(t, f, "a kept height is blank", blanks(2), 0.02, isBlank(2))
	expectShare(t, f, "a height below all", 0, 0, func(r []float64) bool { return r[2] < f.Variables()[2].Least })

	f = barelyTrained(t, ruledFrame(names, row, "employed", "age"))
	expectShare(t, f, "a blank salary, with nothing given", blanks(0), 0.02, isBlank(0))
	expectShare(t, whereOne(t, f, "employed", "no"), "a blank salary without work", 1, 0, isBlank(0))

	frame.KeepBlanks = map[string]bool{"heights": true}
	if _, err := Train(ctx, frame, FlowOptions{}); err == nil || !strings.Contains(err.Error(), "--blanks names") {
		t.Errorf("a wrong name gives %v", err)
	}
}

func TestAKeptBlankIsAValueToFit(t *testing.T) {
	data := []byte("amount,ticked\n" + strings.Repeat("1.5,x\n2.5,\n,\n3.5,\n", 10))
	frame, r, err := Decode(job.Source{Data: "t.csv", Columns: "ticked", Log: slog.New(slog.DiscardHandler)}, data)
	if tu.OK(t, err); r.Rows != 30 || frame.Columns[0].Missing() != 20 {
		t.Errorf("read %d rows, with %d blanks", r.Rows, frame.Columns[0].Missing())
	}
}

// The file has a rule of each kind, a kept blank of each kind, and a transform for its given column.
func TestRulesOfVersion5KeepTheirRows(t *testing.T) {
	f := tu.Must(checkpoints.Open("testdata/v5/rules.safetensors"))
	states := []float32{0.3, -0.5, 1, 0.2, -1, 0.4, 0.9, 1.5, 0.1, -0.6, -1.2, 1.1, 0, -0.7}
	got := fmt.Sprint(f.Model.Fingerprint, f.Values(states), whereOne(t, f, "total", "30").Values(states))
	if want := "f2baeb6f5e86bdf0[25 66 NaN 1 0 0 2 41 108 1 0 2 14 2] [24 60 NaN 1 0 0 2 30 90 1 0 1 7 3]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
