package ranks

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/gonum"

	"github.com/sriw-flow/sriw/internal/numeric/scalar"
)

// Chooser gives the probabilities of each chosen column's values, given the numbers of its row and the columns that were
// chosen before it. Their logarithms are linear in those inputs and in one hidden layer, which all the columns share, as
// in NADE (Larochelle and Murray, 2011).
type Chooser struct {
	// Columns lists the chosen columns, in the order of choosing.
	Columns []int `json:"columns"`
	// Hidden is the width of the hidden layer.
	Hidden int `json:"hidden"`
	// Direct has, for each of Columns, the number of inputs, from the first, that reach it past the hidden layer too.
	Direct []int `json:"direct"`
	// Weights has those for rows of which nothing is given and then, if there are given columns, those for other rows.
	// A checkpoint keeps them as a tensor.
	Weights []float32 `json:"-"`
}

// input is an entry of a sparse vector.
type input struct {
	index int
	value float32
}

// numberInputs is the number of inputs of a ranked column: a 1, its score, the square, and whether it lies on a floor.
const numberInputs = 4

// layout says where a chooser's inputs and weights lie. The weights start with a row of Hidden for each input. Each
// chosen column then has a row of its values for each hidden unit and for each direct input. Input 0 is always 1.
type layout struct {
	*Transform
	first  []int // of each column's inputs, numbered as links are
	starts []int // of each chosen column's weights
	// chosen and linked say which of Columns the chooser or a link gives.
	chosen, linked []bool
	inputs, size   int
}

func (t *Transform) layout() *layout {
	d, c := len(t.Columns), t.Chooser
	l := &layout{Transform: t, first: make([]int, d+len(t.Given)), chosen: make([]bool, d), linked: make([]bool, d), inputs: 1}
	for _, j := range c.Columns {
		l.chosen[j] = true
	}
	for _, link := range t.Links {
		l.linked[link.Column] = true
	}
	for j := range l.first {
		if j >= d || !l.chosen[j] {
			l.first[j] = l.inputs
			l.inputs += max(numberInputs, t.Column(j).options())
		}
	}
	for _, j := range c.Columns {
		l.first[j] = l.inputs
		l.inputs += t.Columns[j].options()
	}
	l.size = l.inputs * c.Hidden
	for k, direct := range c.Direct {
		l.starts = append(l.starts, l.size)
		l.size += (c.Hidden + direct) * t.Columns[c.Columns[k]].options()
	}
	return l
}

// pass is a chooser's way through one row.
type pass struct {
	*layout
	weights []float32
	active  []input
	sums    []float32 // of the hidden units
	shares  []float32
}

func (l *layout) newPass() *pass { return &pass{layout: l, sums: make([]float32, l.Chooser.Hidden)} }

// start takes in the scores of the columns that are not chosen, and the given values, with NaN for the unknown.
func (p *pass) start(scores, given []float64) {
	p.weights, p.active = p.Chooser.Weights[:p.size], p.active[:0]
	if slices.ContainsFunc(given, func(x float64) bool { return !math.IsNaN(x) }) {
		p.weights = p.Chooser.Weights[p.size:]
	}
	clear(p.sums)
	p.add(0, 1)
	for j, z := range scores {
		switch m := &p.Columns[j].Marginal; {
		case p.chosen[j]:
		case p.linked[j]:
			p.addNumber(j, z, false)
		default:
			p.addValue(j, m.Value(z))
		}
	}
	for j, x := range given {
		if !math.IsNaN(x) {
			p.addValue(len(scores)+j, x)
		}
	}
}

func (p *pass) addValue(j int, x float64) {
	c := p.Column(j)
	if m := &c.Marginal; c.options() == 0 {
		p.addNumber(j, m.Score(x), x <= m.X[0] && m.X[0] == m.X[1])
	} else {
		p.add(p.first[j]+c.option(x), 1)
	}
}

func (p *pass) addNumber(j int, score float64, onFloor bool) {
	z := float32(min(farthestSeen, max(-farthestSeen, score)))
	if j >= len(p.Columns) { // A given number may be unknown.
		p.add(p.first[j], 1)
	}
	p.add(p.first[j]+1, z)
	p.add(p.first[j]+2, (z*z-1)/2)
	if onFloor {
		p.add(p.first[j]+3, 1)
	}
}

func (p *pass) add(index int, value float32) {
	p.active = append(p.active, input{index, value})
	addScaled(p.sums, value, p.weights[index*len(p.sums):])
}

// next returns the probabilities of the options of the k'th chosen column. They last until the next call.
func (p *pass) next(k int) []float32 {
	count, weights := p.Columns[p.Chooser.Columns[k]].options(), p.weights[p.starts[k]:]
	p.shares = slices.Grow(p.shares[:0], count)[:count]
	clear(p.shares)
	for unit, sum := range p.sums {
		if sum > 0 {
			addScaled(p.shares, sum, weights[unit*count:])
		}
	}
	for _, in := range p.active {
		if in.index < p.Chooser.Direct[k] {
			addScaled(p.shares, in.value, weights[(len(p.sums)+in.index)*count:])
		}
	}
	most, total := slices.Max(p.shares), float32(0)
	for i, logit := range p.shares {
		p.shares[i] = float32(math.Exp(float64(max(logit-most, -40))))
		total += p.shares[i]
	}
	for i := range p.shares {
		p.shares[i] /= total
	}
	return p.shares
}

// choose fills in the chosen columns of a row. Each takes the option in whose range of ranks its own score falls.
func (p *pass) choose(scores, row []float64) {
	p.start(scores, row[len(scores):])
	for k, j := range p.Chooser.Columns {
		if row[j] = scores[j]; math.IsNaN(row[j]) {
			continue
		}
		option := optionAt(p.next(k), scores[j])
		row[j] = p.Columns[j].valueOf(option)
		p.add(p.first[j]+option, 1)
	}
}

func optionAt(shares []float32, score float64) int {
	rank := scalar.NormalCDF(score)
	for option, share := range shares {
		if rank -= float64(share); rank < 0 {
			return option
		}
	}
	return len(shares) - 1
}

// locate undoes choose. within says where each chosen column lies in its option's range of ranks, from 0 to 1.
func (p *pass) locate(scores, row []float64, within func(j int) float64) {
	p.start(scores, row[len(scores):])
	for k, j := range p.Chooser.Columns {
		if scores[j] = row[j]; math.IsNaN(row[j]) {
			continue
		}
		option, shares := p.Columns[j].option(row[j]), p.next(k)
		rank := within(j) * float64(shares[option])
		for _, share := range shares[:option] {
			rank += float64(share)
		}
		scores[j] = normalQuantile(min(1, rank))
		p.add(p.first[j]+option, 1)
	}
}

// addScaled adds a times the start of x to dst.
func addScaled(dst []float32, a float32, x []float32) {
	if len(dst) >= 16 {
		gonum.Implementation{}.Saxpy(len(dst), a, x, 1, dst, 1)
		return
	}
	for i, value := range x[:len(dst)] {
		dst[i] += a * value
	}
}
