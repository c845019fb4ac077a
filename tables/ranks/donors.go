package ranks

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

const (
	burnIn         = 8 // rounds before the first imputation that is kept
	mostPredictors = 32
	leastDonors    = 3 // in a leaf
)

// impute gives each missing cell several donors: rows that have the cell, and are like its own row in the other columns.
// It runs chained equations, in which each round draws every column's donors from a new randomised regression tree.
// That assumes that cells are missing at random, given the rest of their row.
func impute(ctx context.Context, all []*cells, copies int, sample []int, rng *rand.Rand) error {
	if !slices.ContainsFunc(all, func(c *cells) bool { return c.missing != nil }) {
		return nil
	}
	scores := make([][]float32, len(all))
	var imputers []*imputer
	for j, c := range all {
		scores[j] = make([]float32, len(c.from))
		m := &imputer{cells: c, column: j, y: scores[j], rng: rng}
		for row := range c.from {
			if c.has(row) {
				m.y[row] = float32(normalQuantile(float64(c.from[row]+c.to[row]) / 2))
				m.present = append(m.present, int32(row))
			}
		}
		if c.missing != nil {
			m.donate(m.present, c.missing)
			imputers = append(imputers, m)
		}
	}
	prediction := make([]float32, len(scores[0]))
	for _, m := range imputers {
		m.features = append(predictors(scores, m.column, sample), prediction)
	}
	for round := range burnIn + copies {
		for _, m := range imputers {
			if err := ctx.Err(); err != nil {
				return err
			}
			if round >= burnIn {
				m.donors = append(m.donors, make([]int32, len(m.missing)))
			}
			m.redraw()
		}
	}
	return nil
}

// predictors returns the scores of the other columns or, if those are many, of the ones most correlated with column j.
func predictors(scores [][]float32, j int, sample []int) [][]float32 {
	sampled := func(k int) (x []float64) {
		for _, row := range sample[:min(len(sample), 1000)] {
			x = append(x, float64(scores[k][row]))
		}
		return x
	}
	var others []int
	y, strength := sampled(j), make([]float64, len(scores))
	for k := range scores {
		if k != j {
			others, strength[k] = append(others, k), math.Abs(stat.Correlation(sampled(k), y, nil))
		}
	}
	slices.SortStableFunc(others, func(a, b int) int { return cmp.Compare(strength[b], strength[a]) })
	var chosen [][]float32
	for _, k := range others[:min(len(others), mostPredictors)] {
		chosen = append(chosen, scores[k])
	}
	return chosen
}

// imputer draws the donors of one column.
type imputer struct {
	*cells
	column  int
	present []int32   // the rows that have the cell
	y       []float32 // the column's scores, with the latest donors' in the gaps
	// features are the scores of other columns, and last the linear prediction from those, which a tree alone would blur.
	features [][]float32
	rng      *rand.Rand
}

func (m *imputer) redraw() {
	m.rng.Shuffle(len(m.present), func(a, b int) { m.present[a], m.present[b] = m.present[b], m.present[a] })
	donors := m.present[:min(len(m.present), 4000, max(1000, 4*len(m.missing)))]
	m.predict(donors)
	m.descend(donors, slices.Clone(m.missing))
}

// predict fills in the last feature, by ridge regression on the donors.
func (m *imputer) predict(donors []int32) {
	p := len(m.features) - 1
	data := mat.NewDense(len(donors), p+1, nil)
	for i, row := range donors {
		for k, feature := range m.features[:p] {
			data.Set(i, k, float64(feature[row]))
		}
		data.Set(i, p, float64(m.y[row]))
	}
	var covariance mat.SymDense
	stat.CovarianceMatrix(&covariance, data, nil)
	c := mat.DenseCopyOf(&covariance)
	for k := range p {
		c.Set(k, k, c.At(k, k)+1/float64(len(donors)))
		sweep(c, k)
	}
	for _, row := range slices.Concat(donors, m.missing) {
		sum := 0.0
		for k, feature := range m.features[:p] {
			sum += c.At(k, p) * float64(feature[row])
		}
		m.features[p][row] = float32(sum)
	}
}

// descend splits donors and takers alike, until few donors are left. A split that explains nothing must not leave many
// takers with a few donors, as it would where the takers lie beyond the donors' range.
func (m *imputer) descend(donors, takers []int32) {
	if len(takers) == 0 {
		return
	}
	feature, cut, chiSquared := m.bestSplit(donors)
	if feature == nil {
		m.donate(donors, takers)
		return
	}
	d, t := partition(donors, feature, cut), partition(takers, feature, cut)
	nd, nt := float64(len(donors)), float64(len(takers))
	share := float64(d+t) / (nd + nt)
	uneven := math.Abs(float64(d)/nd-float64(t)/nt) > 2.5*math.Sqrt(share*(1-share)*(1/nd+1/nt))
	if uneven && chiSquared < float64(12+len(m.features)) {
		m.donate(donors, takers)
		return
	}
	m.descend(donors[:d], takers[:t])
	m.descend(donors[d:], takers[t:])
}

// bestSplit tries a few random cuts of each feature. chiSquared is the number of donors times the share of y's variance
// that the best explains. The feature is nil if none will do.
func (m *imputer) bestSplit(donors []int32) (best []float32, bestCut float32, chiSquared float64) {
	n, sum, squares := float64(len(donors)), 0.0, 0.0
	for _, row := range donors {
		sum += float64(m.y[row])
		squares += float64(m.y[row]) * float64(m.y[row])
	}
	variance := squares/n - sum*sum/n/n
	if len(donors) < 2*leastDonors || variance < 1e-12 {
		return nil, 0, 0
	}
	for _, feature := range m.features {
		for range max(2, 16/len(m.features)) {
			cut, count, part := feature[donors[m.rng.IntN(len(donors))]], 0.0, 0.0
			for _, row := range donors {
				if feature[row] <= cut {
					count++
					part += float64(m.y[row])
				}
			}
			excess := part - count*sum/n
			gain := excess * excess * n / (count * (n - count)) / variance
			if min(count, n-count) >= leastDonors && gain > chiSquared {
				best, bestCut, chiSquared = feature, cut, gain
			}
		}
	}
	return best, bestCut, chiSquared
}

// partition moves the rows whose feature is at most cut to the front, and counts them.
func partition(rows []int32, feature []float32, cut float32) (count int) {
	for i, row := range rows {
		if feature[row] <= cut {
			rows[i], rows[count] = rows[count], row
			count++
		}
	}
	return count
}

func (m *imputer) donate(donors, takers []int32) {
	for _, row := range takers {
		donor := donors[m.rng.IntN(len(donors))]
		m.y[row] = m.y[donor]
		if m.donors != nil {
			m.donors[len(m.donors)-1][m.slot[row]] = donor
		}
	}
}
