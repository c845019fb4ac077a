package ranks

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/sriw-flow/sriw/internal/formats/table"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func withLevels(c *table.Column, count int) {
	for level := range count {
		c.Levels = append(c.Levels, strconv.Itoa(level))
	}
}

func truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

// meansBy returns the mean of some values at each level.
func meansBy(levels, values []float64, count int) []float64 {
	means, counts := make([]float64, count), make([]float64, count)
	for i, level := range levels {
		counts[int(level)]++
		means[int(level)] += (values[i] - means[int(level)]) / counts[int(level)]
	}
	return means
}

// shops has a shop, whether an order came back, and a basket. The last two depend on the shop in unrelated ways.
func shops() []table.Column {
	columns := made(1200, func(r *rand.Rand) []float64 {
		shop := r.IntN(30)
		return []float64{float64(shop), truth(r.Float64() < 0.1+0.2*float64(shop%5)), float64(shop%3) + r.NormFloat64()}
	})
	withLevels(&columns[0], 30)
	withLevels(&columns[1], 2)
	return columns
}

func TestEachOfManyLevelsKeepsItsRelations(t *testing.T) {
	columns := shops()
	r := fitted(columns)
	c := copula(r.Transform)
	for j := 1; j <= 2; j++ {
		_, slope := stat.LinearRegression(meansBy(columns[0].Values, columns[j].Values, 30), meansBy(c[0], c[j], 30), nil, false)
		tu.Near(t, "the slope of the shops' means on the table's", slope, 1, 0.1)
	}
	values := r.Values(tu.Normals(1, 300))
	tu.Close(t, r.Values(r.States(values)), values, 1e-3)
	if r.Invertible() {
		t.Error("ties are said to be invertible")
	}
}

func TestAGivenLevelKeepsItsRelations(t *testing.T) {
	columns := shops()
	r := fitted(columns[1:], columns[0])
	rates := meansBy(columns[0].Values, columns[1].Values, 30)
	for shop := range 5 {
		tu.Near(t, "a shop's rate", stat.Mean(copula(r.Where([]float64{float64(shop)}))[0], nil), rates[shop], 0.06)
	}
	tu.Near(t, "the rate of all shops", stat.Mean(copula(r.Transform)[0], nil), stat.Mean(columns[1].Values, nil), 0.02)
}

func TestRareLevelsAndInteractionsSurvive(t *testing.T) {
	columns := made(1000, func(r *rand.Rand) []float64 {
		a, b := r.IntN(2), r.IntN(2)
		return []float64{float64(a), float64(b), float64(a ^ b), 2 * truth(r.IntN(100) == 0)}
	})
	withLevels(&columns[3], 3) // No row has level 1.
	c, wrong := copula(fitted(columns).Transform), 0.0
	for i := range c[0] {
		wrong += truth(c[2][i] != math.Abs(c[0][i]-c[1][i]) || c[3][i] == 1) / float64(len(c[0]))
	}
	tu.Near(t, "the share of rows that break the rule", wrong, 0, 0.02)
	tu.Near(t, "the rare level's share", stat.Mean(c[3], nil)/2, stat.Mean(columns[3].Values, nil)/2, 0.003)
}

func TestUnderLabelsAStateGivesItsOwnRowsLevels(t *testing.T) {
	columns := shops()
	r := tu.Must(Fit(context.Background(), columns[:1], nil, columns[1], newRandom()))
	if !slices.Equal(taught(r)[0][:1200], columns[0].Values) {
		t.Error("the levels do not come back")
	}
}

func TestTheChoosersGradientMatchesFiniteDifferences(t *testing.T) {
	r := fitted(made(20, func(r *rand.Rand) []float64 {
		return []float64{float64(r.IntN(3)), float64(r.IntN(2)), r.NormFloat64()}
	}))
	l, scores, row := r.newLearner(r.Chooser.Weights, newRandom()), []float64{0, 0, 0.5}, []float64{2, 1, 0}
	for i, w := range tu.Normals(1, len(l.gradient)) {
		r.Chooser.Weights[i] = w / 4
	}
	l.learn(scores, row, 1)
	loss := func(i int, by float32) (sum float64) {
		defer func(w float32) { r.Chooser.Weights[i] = w }(r.Chooser.Weights[i])
		r.Chooser.Weights[i] += by
		l.start(scores, nil)
		for j := range 2 {
			sum -= math.Log(float64(l.next(j)[int(row[j])]))
			l.add(l.first[j]+int(row[j]), 1)
		}
		return sum
	}
	for i, slope := range l.gradient {
		tu.Near(t, "a slope", float64(slope), (loss(i, 1e-3)-loss(i, -1e-3))/2e-3, 2e-3)
	}
}
