package rules

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/sriw-flow/sriw/internal/formats/table"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/tables/ranks"
)

// unrelated has independent columns of many kinds, some with ranges that are apart and some with random gaps.
func unrelated(rows, width int, rng *rand.Rand) (columns []table.Column) {
	kinds := []func() float64{
		func() float64 { return float64(rng.IntN(3)) },
		rng.NormFloat64,
		func() float64 { return 1000 + float64(rng.IntN(100)) },
		func() float64 { return float64(rng.IntN(40) / 39) },
		func() float64 { return math.Round(100*rng.ExpFloat64()) / 10 },
		func() float64 { return []float64{math.NaN(), 1, 2, 3.5}[rng.IntN(4)] },
	}
	for j := range width {
		c := table.Column{Name: fmt.Sprint("c", j), Values: []float64{1}}
		if j%len(kinds) == 0 {
			c.Levels = []string{"a", "b", "c"}
		}
		for range rows - 1 {
			c.Values = append(c.Values, kinds[j%len(kinds)]())
		}
		columns = append(columns, c)
	}
	return columns
}

func TestUnrelatedColumnsHaveNoRules(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, rows := range []int{10, 25, 60, 200, 2000} {
		for range 3 {
			if found := tu.Must(Find(t.Context(), unrelated(rows, 30, rng), nil, nil, rng)); found.Set != nil {
				t.Errorf("%d rows give %q and %q", rows, found.Rules, found.Blanks)
			}
		}
	}
}

func TestDamagedRulesAreRefused(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	transform := tu.Must(ranks.Fit(t.Context(), unrelated(50, 2, rng), nil, table.Column{}, rng)).Transform
	for _, text := range []string{
		`{"rules":[null]}`, `{"rules":[{"column":2}]}`, `{"rules":[{"column":1}]}`, `{"needs":[0]}`, `{"informed":{}}`,
		`{"rules":[{"column":0,"blank":{"mark":3}}]}`, `{"rules":[{"column":0,"fixed":{"column":0}}]}`,
		`{"rules":[{"column":0,"bounds":[{"column":1}]}]}`,
	} {
		s := new(Set)
		tu.OK(t, json.Unmarshal([]byte(text), s))
		if s.Check(transform, 2) == nil {
			t.Errorf("%s passes", text)
		}
	}
}

func BenchmarkFind(b *testing.B) {
	for _, size := range [][2]int{{100000, 30}, {2000, 2000}} {
		rng := rand.New(rand.NewPCG(1, 2))
		columns := unrelated(size[0], size[1], rng)
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			for b.Loop() {
				tu.Must(Find(b.Context(), columns, nil, nil, rng))
			}
		})
	}
}
