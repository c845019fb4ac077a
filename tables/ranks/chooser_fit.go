package ranks

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/blas/gonum"
)

const (
	hiddenUnits = 48
	// mostDirect bounds the direct weights of all columns together.
	mostDirect   = 2 << 20
	chooserBatch = 256
	// directScale is that of the Cauchy prior on a direct weight. Its long tails let a strong relation stay sharp.
	directScale = 2
	// hiddenPenalty, times the root of the number of rows, is the precision of the Gaussian prior on the other weights.
	// A hidden unit then dies unless it explains more than chance would.
	hiddenPenalty = 0.1
)

// newChooser returns an untrained chooser, or nil if no column has options. Those with the most are chosen first.
func (t *Transform) newChooser() *Chooser {
	c := &Chooser{Hidden: hiddenUnits}
	for j := range t.Columns {
		if t.Columns[j].options() > 0 && !slices.ContainsFunc(t.Links, func(l Link) bool { return l.Column == j }) {
			c.Columns = append(c.Columns, j)
		}
	}
	if c.Columns == nil {
		return nil
	}
	slices.SortStableFunc(c.Columns, func(a, b int) int { return cmp.Compare(t.Columns[b].options(), t.Columns[a].options()) })
	with := *t
	with.Chooser = c
	first := with.layout().first
	for _, j := range c.Columns {
		c.Direct = append(c.Direct, max(1, min(first[j], mostDirect/len(c.Columns)/t.Columns[j].options())))
	}
	c.Weights = make([]float32, with.layout().size*(1+min(1, len(t.Given))))
	return c
}

// learner fits one set of a chooser's weights by Adam, to the most probable under their priors.
type learner struct {
	*pass
	rows                *Rows
	gradient, mean, rms []float32
	// back has, for each chosen column, the gradient by the hidden sums, and seen its number of active inputs.
	back [][]float32
	seen []int
}

// fitChooser fits the weights for rows of which nothing is given, and then those for the others.
func (r *Rows) fitChooser(ctx context.Context, rng *rand.Rand) error {
	count, size := r.count(), r.plan.size
	batch, steps := min(count, chooserBatch), min(2000, max(500, count/10))
	scores, row, known := make([]float64, len(r.Columns)), r.newRow(), make([]bool, len(r.Given))
	for at := 0; at < len(r.Chooser.Weights); at += size {
		weights, order := r.Chooser.Weights[at:][:size], rng.Perm(count)
		l := r.newLearner(weights, rng)
		for step := range steps {
			if err := ctx.Err(); err != nil {
				return err
			}
			for i := range batch {
				for clear(known); at > 0 && !slices.Contains(known, true); {
					Reveal(known, rng)
				}
				r.fill(rng, order[(step*batch+i)%count], known, scores, row)
				l.learn(scores, row, 1/float32(batch))
			}
			l.update(step, steps)
		}
	}
	return nil
}

// newLearner starts some weights at the shares that each column has in the table.
func (r *Rows) newLearner(weights []float32, rng *rand.Rand) *learner {
	n, c := len(weights), r.Chooser
	l := &learner{pass: r.plan.newPass(), rows: r, gradient: make([]float32, n), mean: make([]float32, n), rms: make([]float32, n)}
	for i := range weights[:l.starts[0]] {
		weights[i] = float32(rng.NormFloat64() / math.Sqrt(float64(len(l.first))))
	}
	for k, j := range c.Columns {
		l.back, l.seen = append(l.back, make([]float32, c.Hidden)), append(l.seen, 0)
		column := &r.Columns[j]
		for option := range column.options() {
			share := column.Marginal.P[2*option+1] - column.Marginal.P[2*option]
			weights[l.starts[k]+c.Hidden*column.options()+option] = float32(math.Log(share))
		}
	}
	return l
}

// learn adds the gradient of a row's negative log-likelihood, times a weight.
func (l *learner) learn(scores, row []float64, weight float32) {
	c := l.Chooser
	l.start(scores, row[len(scores):])
	for k, j := range c.Columns {
		option, errors := l.Columns[j].option(row[j]), l.next(k)
		errors[option]--
		count, weights, gradient := len(errors), l.weights[l.starts[k]:], l.gradient[l.starts[k]:]
		for unit, sum := range l.sums {
			if l.back[k][unit] = 0; sum > 0 {
				l.back[k][unit] = gonum.Implementation{}.Sdot(count, errors, 1, weights[unit*count:], 1)
				addScaled(gradient[unit*count:][:count], weight*sum, errors)
			}
		}
		for _, in := range l.active {
			if in.index < c.Direct[k] {
				addScaled(gradient[(c.Hidden+in.index)*count:][:count], weight*in.value, errors)
			}
		}
		l.seen[k] = len(l.active)
		l.add(l.first[j]+option, 1)
	}
	for k := len(c.Columns) - 1; k >= 0; k-- { // An input reaches every column that is chosen after it.
		from := 0
		if k > 0 {
			from = l.seen[k-1]
			addScaled(l.back[k-1], 1, l.back[k])
		}
		for _, in := range l.active[from:l.seen[k]] {
			addScaled(l.gradient[in.index*c.Hidden:][:c.Hidden], weight*in.value, l.back[k])
		}
	}
}

// update adds the priors to the gradient, takes a step, and clears the gradient.
func (l *learner) update(step, steps int) {
	c, rows := l.Chooser, float32(l.rows.count())
	rate := float32(min(1, float64(step+1)/20) * (1 - float64(step)/float64(steps)))
	unbias := float32(1 / (1 - math.Pow(0.99, float64(step+1))))
	move := func(from, to int, rate, gaussian, cauchy float32) {
		for i := from; i < to; i++ {
			w := l.weights[i]
			g := l.gradient[i] + gaussian*w + cauchy*2*w/(directScale*directScale+w*w)
			if g*g < 1e-24 { // Smaller numbers would end as subnormal ones, which are slow.
				g = 1e-12
			}
			l.mean[i] += 0.1 * (g - l.mean[i])
			l.rms[i] += 0.01 * (g*g - l.rms[i])
			l.weights[i] -= rate * l.mean[i] / (float32(math.Sqrt(float64(l.rms[i]*unbias))) + 1e-8)
		}
	}
	const hiddenRate, directRate = 0.02, 0.08
	penalty := hiddenPenalty / float32(math.Sqrt(float64(rows)))
	move(0, l.starts[0], rate*hiddenRate, penalty, 0)
	for k, j := range c.Columns {
		count := l.Columns[j].options()
		bias := l.starts[k] + c.Hidden*count
		move(l.starts[k], bias, rate*hiddenRate, penalty, 0)
		move(bias, bias+count, rate*directRate, 0, 0)
		move(bias+count, bias+c.Direct[k]*count, rate*directRate, 0, 1/rows)
	}
	clear(l.gradient)
}

// matchShares moves the biases for rows of which nothing is given, until rows with some scores get the table's shares.
func (r *Rows) matchShares(scores [][]float64, rng *rand.Rand) {
	const rounds = 5
	c, p, row := r.Chooser, r.plan.newPass(), r.newRow()
	wanted := make([]float64, p.inputs)
	for i := range r.count() {
		for _, j := range c.Columns {
			for imputation := range r.imputations {
				x := r.values[j][r.cells[j].source(i, imputation)]
				wanted[p.first[j]+r.Columns[j].option(x)] += 1 / float64(r.count()*r.imputations)
			}
		}
	}
	for round := range rounds {
		got := make([]float64, p.inputs)
		for _, z := range scores {
			p.start(z, row[len(z):])
			for k, j := range c.Columns {
				shares := p.next(k)
				for option, share := range shares {
					got[p.first[j]+option] += float64(share) / float64(len(scores))
				}
				p.add(p.first[j]+optionAt(shares, rng.NormFloat64()), 1)
			}
		}
		// Columns that go together would overshoot if each made up its whole gap.
		for k, j := range c.Columns {
			count := r.Columns[j].options()
			for option := range count {
				gap := math.Log(wanted[p.first[j]+option] / got[p.first[j]+option])
				c.Weights[p.starts[k]+c.Hidden*count+option] += float32(min(1, max(-1, gap)) / (1.5 + float64(round)/4))
			}
		}
	}
}
