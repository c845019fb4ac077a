package rare

import (
	"context"
	"errors"
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sriw-flow/sriw/exact"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/safefile"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/internal/work/progress"
)

// still returns the generator whose samples are its noise.
func still(dim int) flow.Generator {
	return flow.EachRow(dim, dim, func(x, z []float32) { copy(x, z) })
}

// rowMargin has a branch for each function.
func rowMargin(dim int, branches ...func(z []float32) float64) Margin {
	return func(_ context.Context, states []float32) (margins []float64, _ error) {
		for z := range slices.Chunk(states, dim) {
			for _, f := range branches {
				margins = append(margins, f(z))
			}
		}
		return margins, nil
	}
}

// oblique returns z's coordinate along the k-th of some orthogonal directions that favour no axis.
func oblique(z []float32, k int) (sum float64) {
	for j, x := range z {
		sum += float64(x) * float64(1-2*(j>>k&1))
	}
	return sum / math.Sqrt(float64(len(z)))
}

func squaredNorm(z []float32) (sum float64) {
	for _, x := range z {
		sum += float64(x * x)
	}
	return sum
}

func beyond(c float64) func([]float32) float64 {
	return func(z []float32) float64 { return float64(z[0]) - c }
}

func TestTiltsMatchClosedForms(t *testing.T) {
	type branches = []func([]float32) float64
	tail, chi := distuv.UnitNormal.Survival, distuv.ChiSquared{K: 8}
	for _, c := range []struct {
		name             string
		dim              int
		truth, tolerance float64
		branches         branches
	}{
		{"a line's tail", 1, tail(6), 0.1, branches{beyond(6)}},
		{"a half-space", 64, tail(4.3), 0.1, branches{func(z []float32) float64 { return oblique(z, 0) - 4.3 }}},
		{"four hidden pieces", 64, 4 * tail(4.6), 0.12, branches{func(z []float32) float64 {
			return max(math.Abs(oblique(z, 0)), math.Abs(oblique(z, 1))) - 4.6
		}}},
		{"a hidden piece that rises late", 64, tail(4.3) + tail(4.6), 0.1, branches{func(z []float32) float64 {
			return max(oblique(z, 0)-4.3, 1.5*(oblique(z, 1)-4.6))
		}}},
		{"branches in other units", 16, 2 * tail(4.4), 0.1, branches{
			beyond(4.4), func(z []float32) float64 { return 1000 * (float64(z[1]) - 4.4) },
		}},
		{"steps", 8, tail(4), 0.1, branches{func(z []float32) float64 { return math.Floor(oblique(z, 0)) - 3.5 }}},
		{"a norm beyond a radius", 8, chi.Survival(37), 0.25, branches{func(z []float32) float64 { return squaredNorm(z) - 37 }}},
		{"a small ball", 8, chi.CDF(0.25), 0.12, branches{func(z []float32) float64 { return 0.25 - squaredNorm(z) }}},
	} {
		s, margin := still(c.dim), rowMargin(c.dim, c.branches...)
		found := tu.Must(Search(t.Context(), s, margin, Options{}))
		final, ratio := tu.Must(exact.Sampler{Generator: s, N: 10, Method: found.Tilt}.Sample(t.Context(), 300)), 0.0
		for i, logWeight := range final.LogWeights {
			if slices.Max(tu.Must(margin(t.Context(), final.Row(i)))) > 0 {
				ratio += math.Exp(logWeight) / 3000 / c.truth
			}
		}
		tu.Near(t, c.name, ratio, 1, c.tolerance)
		tu.Near(t, c.name+", roughly", found.Probability/c.truth, 1, 0.5)
		last, climbing := found.Rounds[len(found.Rounds)-1], 0
		for _, round := range found.Rounds {
			if !round.Scouting {
				climbing += round.Samples
			}
		}
		if climbing > 10_000 || found.Samples > 30_000 || last.Total != found.Samples || last.Level != 0 || found.Warnings != nil {
			t.Errorf("%s ends with %+v and the warnings %q", c.name, last, found.Warnings)
		}
	}
}

func TestSearchesThatFailSayWhy(t *testing.T) {
	for words, c := range map[string]struct {
		kind   error
		margin func([]float32) float64
	}{
		"--pool":           {ErrNotRare, beyond(0.5)},
		"flat at -1":       {ErrNotApproached, func([]float32) float64 { return -1 }},
		"flat at -2":       {ErrNotApproached, func(z []float32) float64 { return min(float64(z[0]), 2) - 4 }},
		"NaN":              {ErrNotApproached, func([]float32) float64 { return math.NaN() }},
		"too rare":         {ErrNotApproached, beyond(100)},
		"stopped rising":   {ErrNotApproached, func(z []float32) float64 { return -1 - math.Abs(math.Sin(1e4*float64(z[0]))) }},
		"margin has risen": {ErrBudget, beyond(8)},
	} {
		var o Options
		if errors.Is(c.kind, ErrBudget) {
			o.Budget = 800
		}
		_, err := Search(t.Context(), still(2), rowMargin(2, c.margin), o)
		tu.Refused(t, err, words)
		if !errors.Is(err, c.kind) {
			t.Errorf("%v is not %v", err, c.kind)
		}
	}
	_, err := Search(t.Context(), still(100_000), rowMargin(100_000, beyond(4)), Options{})
	tu.Refused(t, err, "at most 4096 dimensions")
	_, err = Search(t.Context(), still(2), rowMargin(2), Options{})
	tu.Refused(t, err, "gave 0 numbers")
}

func TestSearchesWarn(t *testing.T) {
	for words, margin := range map[string]Margin{
		"leaves out branch 2": rowMargin(16, beyond(4), func([]float32) float64 { return -1 }),
		"was NaN":             rowMargin(16, func(z []float32) float64 { return math.Sqrt(float64(z[0])) - 2 }),
		"curved":              rowMargin(16, func(z []float32) float64 { return squaredNorm(z[:4]) - 28 }),
	} {
		found := tu.Must(Search(t.Context(), still(16), margin, Options{}))
		if !strings.Contains(strings.Join(found.Warnings, "\n"), words) {
			t.Errorf("%q lacks %q", found.Warnings, words)
		}
	}
}

func TestAResumedSearchEndsTheSame(t *testing.T) {
	s, measured := still(16), 0
	margin := rowMargin(16, func(z []float32) float64 { measured++; return float64(z[0]) - 4.5 })
	want := tu.Must(Search(t.Context(), s, margin, Options{Threads: 1}))

	o := Options{Resume: filepath.Join(t.TempDir(), "state"), Budget: 1300}
	if _, err := Search(t.Context(), s, margin, o); !errors.Is(err, ErrBudget) {
		t.Fatal(err)
	}
	interrupted, cancel := context.WithCancel(t.Context())
	defer cancel()
	o.Budget, o.Progress = 0, func(p progress.Report) {
		if p.Stage == "round 3" {
			cancel()
		}
	}
	if _, err := Search(interrupted, s, margin, o); !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	measured = 0
	got := tu.Must(Search(t.Context(), s, margin, o))
	if !reflect.DeepEqual(got, want) || measured != want.Samples-1200 || safefile.Exists(o.Resume) {
		t.Errorf("measured %d samples anew, for %+v and not %+v", measured, got.Rounds, want.Rounds)
	}

	// The state of another margin is not used.
	o.Budget = 1300
	if _, err := Search(t.Context(), s, rowMargin(16, beyond(7)), o); !errors.Is(err, ErrBudget) {
		t.Fatal(err)
	}
	o.Budget = 0
	if got := tu.Must(Search(t.Context(), s, margin, o)); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, not %+v", got.Rounds, want.Rounds)
	}
}
