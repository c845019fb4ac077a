package ranks

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/sriw-flow/sriw/internal/formats/table"
)

const (
	// tight is the largest share of a column's variance that a link may leave. The whitening copes with more.
	tight = 0.01
	// exact is a share that only rounding explains.
	exact      = 1e-12
	mostTerms  = 12
	leastCases = 20
)

// linker looks for columns that are nearly linear in others. Two separate maps of ranks would blur such a relation.
type linker struct {
	*Transform
	columns []table.Column
	sample  []int // of the rows, in random order
	// numbers lists the columns to consider, rows those of the sample that have them all, and covariance is theirs.
	numbers, rows []int
	covariance    mat.SymDense
}

// findLinks tries each column on the given ones and on those with less variance, so that a total follows its parts.
func (t *Transform) findLinks(columns []table.Column, sample []int, knots int) {
	s := &linker{Transform: t, columns: columns, sample: sample}
	if !s.measure() {
		return
	}
	var earlier, targets []int
	for a, j := range s.numbers {
		if j >= len(t.Columns) {
			earlier = append(earlier, a)
		} else {
			targets = append(targets, a)
		}
	}
	slices.SortStableFunc(targets, func(a, b int) int { return cmp.Compare(s.covariance.At(a, a), s.covariance.At(b, b)) })
	for _, a := range targets {
		if l, left := s.regress(a, earlier); left <= tight {
			l.Residual = tallyOf(l.residuals(columns)).marginal(knots)
			if s.keepsColumn(&l, left) {
				t.Links = append(t.Links, l)
			}
		}
		earlier = append(earlier, a)
	}
}

// measure takes the covariance of as many columns of numbers as leave enough complete rows, and reports whether it could.
func (s *linker) measure() bool {
	var numbers []int
	for j, c := range s.columns {
		if c.Levels == nil {
			numbers = append(numbers, j)
		}
	}
	slices.SortStableFunc(numbers, func(a, b int) int { return cmp.Compare(s.Column(a).Missing, s.Column(b).Missing) })
	s.rows = s.sample
	for _, j := range numbers {
		rows := slices.DeleteFunc(slices.Clone(s.rows), func(row int) bool { return math.IsNaN(s.columns[j].Values[row]) })
		if len(rows) >= max(leastCases, len(s.sample)/10) {
			s.numbers, s.rows = append(s.numbers, j), rows
		}
	}
	if len(s.numbers) < 2 {
		return false
	}
	data := mat.NewDense(len(s.rows), len(s.numbers), nil)
	data.Apply(func(i, a int, _ float64) float64 {
		values := s.columns[s.numbers[a]].Values
		return values[s.rows[i]] - values[s.rows[0]]
	}, data)
	stat.CovarianceMatrix(&s.covariance, data, nil)
	return true
}

// sweep is the sweep operator on a covariance matrix. Once the terms of a regression are swept, c[k, y] is the weight of
// term k, c[y, y] the variance of the residual, and −c[k, k] the diagonal of the inverse of the terms' covariance.
func sweep(c *mat.Dense, k int) {
	pivot, row := c.At(k, k), slices.Clone(c.RawRowView(k))
	for i := range row {
		for j := range row {
			c.Set(i, j, c.At(i, j)-row[i]*row[j]/pivot)
		}
	}
	for i := range row {
		c.Set(i, k, row[i]/pivot)
		c.Set(k, i, row[i]/pivot)
	}
	c.Set(k, k, -1/pivot)
}

// regress chooses terms for column y one at a time, and returns the share of its variance that they leave.
func (s *linker) regress(y int, candidates []int) (l Link, left float64) {
	c, variance, n := mat.DenseCopyOf(&s.covariance), s.covariance.At(y, y), float64(len(s.rows))
	var terms []int
	for len(terms) < min(mostTerms, len(s.rows)/10) && c.At(y, y) > exact*variance {
		best, most := -1, c.At(y, y)*min(0.5, max(0.05, 15/n))
		for _, k := range candidates {
			if gain := c.At(k, y) * c.At(k, y) / c.At(k, k); c.At(k, k) > 1e-9*s.covariance.At(k, k) && gain > most {
				best, most = k, gain
			}
		}
		if best < 0 {
			break
		}
		sweep(c, best)
		terms = append(terms, best)
	}
	if terms == nil {
		return l, 1
	}
	l.Column, left = s.numbers[y], max(exact, c.At(y, y)/variance)
	for _, k := range terms {
		// A weight within three standard errors of a whole number is that number, so that a difference keeps its sign.
		weight, stderr := c.At(k, y), math.Sqrt(-c.At(k, k)*left*variance/n)
		if whole := math.Round(weight); math.Abs(weight-whole) <= 3*stderr && stderr < 0.1 {
			weight = whole
		}
		if weight*weight*s.covariance.At(k, k) > 4*variance {
			return l, 1 // A small difference of large terms would magnify the flow's errors.
		}
		if weight != 0 {
			l.On, l.Weights = append(l.On, s.numbers[k]), append(l.Weights, weight)
		}
	}
	return l, left
}

// residuals returns the residual of every row, with NaN where a cell is missing.
func (l *Link) residuals(columns []table.Column) []float64 {
	residuals, row := slices.Clone(columns[l.Column].Values), make([]float64, len(columns))
	for i := range residuals {
		for _, j := range l.On {
			row[j] = columns[j].Values[i]
		}
		residuals[i] -= l.sum(row)
	}
	return residuals
}

// keepsColumn reports whether the column keeps its atoms, its bounds and its distribution even if each row gets the
// residual of another. A residual that grows with the values, as in most skewed columns, fails that.
func (s *linker) keepsColumn(l *Link, left float64) bool {
	m, values, residuals := &s.Columns[l.Column].Marginal, s.columns[l.Column].Values, l.residuals(s.columns)
	if m.atoms() > 0.05 && !m.Whole && left > exact {
		return false
	}
	var seen, made []float64
	for _, row := range s.sample {
		if !math.IsNaN(values[row]) {
			seen = append(seen, values[row])
		}
	}
	outside := 0
	for shift := 1; shift <= 4; shift++ {
		for i, row := range s.rows {
			x := values[row] - residuals[row] + residuals[s.rows[(i+shift)%len(s.rows)]]
			if left > exact && (x < m.Value(-farthest) || x > m.Value(farthest)) {
				outside++
			}
			made = append(made, m.Nearest(x))
		}
	}
	slices.Sort(seen)
	slices.Sort(made)
	allowed := 0.025 + math.Sqrt(1/float64(len(s.rows))-1/float64(len(seen))) // The complete rows are a sample of those seen.
	return 100*outside <= len(made) && stat.KolmogorovSmirnov(seen, nil, made, nil) <= allowed
}
