package rules

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat"
)

const (
	mostFactors  = 64  // columns, since the search is cubic
	screenedRows = 200 // on which every formula is tried
	mostDecimals = 9
)

// Product makes a column Factor times the product of two others, or times their ratio.
type Product struct {
	Of     [2]int  `json:"of"`
	Ratio  bool    `json:"ratio,omitempty"`
	Factor float64 `json:"factor"`
	// Scale, if set, is the power of ten to whose inverse the result is rounded.
	Scale float64 `json:"scale,omitempty"`
}

func (p *Product) of(a, b float64) float64 {
	if p.Ratio {
		return a / b
	}
	return a * b
}

func (p *Product) value(row []float64, otherwise float64) float64 {
	x := p.Factor * p.of(row[p.Of[0]], row[p.Of[1]])
	if p.Scale > 0 {
		x = math.Round(x*p.Scale) / p.Scale
	}
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return otherwise
	}
	return x + 0 // The sum turns −0 into 0.
}

// operand is a column of numbers, with its rows shuffled.
type operand struct {
	column int
	values []float64
	// scale is the least power of ten that makes the values whole, or 0. Rounding has moved each by at most half.
	scale, half float64
	coarseness  float64 // half, in standard deviations
}

func (s *search) operand(j int) *operand {
	o := &operand{column: j, values: make([]float64, len(s.order))}
	for i, row := range s.order {
		o.values[i] = s.Columns[j].Values[row]
	}
	present := slices.DeleteFunc(slices.Clone(o.values), math.IsNaN)
	for decimals := 0; decimals <= mostDecimals && o.scale == 0; decimals++ {
		scale := math.Pow10(decimals)
		if !slices.ContainsFunc(present, func(x float64) bool { return math.Abs(x*scale-math.Round(x*scale)) > 1e-14*math.Abs(x*scale) }) {
			o.scale, o.half, o.coarseness = scale, 0.5/scale, 0.5/scale/stat.StdDev(present, nil)
		}
	}
	return o
}

// formula is a product that may hold. A loose one was computed before its operands were rounded.
type formula struct {
	Product
	result, a, b *operand
	loose        bool
}

// factors returns the range of factors under which the formula holds for some values. It is empty if from > to.
func (f *formula) factors(result, a, b float64) (from, to float64) {
	p, slack := f.of(a, b), 1e-9
	switch {
	case math.IsNaN(result + a + b), (p == 0 || math.IsNaN(p)) && result == 0:
		return math.Inf(-1), math.Inf(1)
	case p == 0 || math.IsNaN(p) || math.IsInf(p, 0):
		return math.Inf(1), math.Inf(-1)
	case f.loose:
		slack = 1e-5 + f.a.slack(a) + f.b.slack(b)
	}
	middle := result / p
	reach := f.result.half/math.Abs(p) + slack*math.Abs(middle)
	return middle - reach, middle + reach
}

// slack is the share of a value that rounding may have changed. Whole numbers and short ones count as nearly exact.
func (o *operand) slack(x float64) float64 {
	if o.scale <= 1 {
		return 0
	}
	return min(0.005, o.half/math.Abs(x))
}

// fit sets the shortest factor under which the formula holds in the first rows, and reports whether there is one.
func (s *search) fit(f *formula, rows int) bool {
	from, to := math.Inf(-1), math.Inf(1)
	for i, result := range f.result.values[:min(rows, len(s.order))] {
		s.visits++
		low, high := f.factors(result, f.a.values[i], f.b.values[i])
		if from, to = max(from, low), min(to, high); !(from <= to) {
			return false
		}
	}
	for digits := 0; digits <= 16 && from*to > 0; digits++ {
		f.Factor, _ = strconv.ParseFloat(strconv.FormatFloat(from/2+to/2, 'e', digits, 64), 64)
		if from <= f.Factor && f.Factor <= to {
			return true
		}
	}
	return false
}

// telling reports whether the formula needs both its operands, in that it breaks when either comes from the next row.
func (s *search) telling(f *formula) bool {
	var broken [2]int
	for i := 1; i < len(s.order) && min(broken[0], broken[1]) < leastEvidence; i++ {
		s.visits += 2
		for k := range broken {
			if from, to := f.factors(f.result.values[i], f.a.values[i-k], f.b.values[i-1+k]); f.Factor < from || f.Factor > to {
				broken[k]++
			}
		}
	}
	return min(broken[0], broken[1]) >= leastEvidence
}

// findProducts computes, of three columns that a formula joins, the one that rounding disturbs least.
func (s *search) findProducts() {
	var operands []*operand
	for _, j := range s.numbers(mostFactors) {
		operands = append(operands, s.operand(j))
	}
	results := slices.SortedStableFunc(slices.Values(operands), func(a, b *operand) int { return cmp.Compare(a.coarseness, b.coarseness) })
	var found []formula
	for _, result := range results {
		found = append(found, s.formulas(result, operands)...)
	}
	rank := func(f formula) float64 {
		if f.Ratio { // A small divisor would magnify the flow's errors.
			return 1e-12 + 2*f.result.coarseness
		}
		return f.result.coarseness
	}
	slices.SortStableFunc(found, func(f, g formula) int { return cmp.Compare(rank(f), rank(g)) })
	s.visits = 0
	for _, f := range found {
		j := f.result.column
		if s.visits > mostVisits || s.rules[j].derived() || !s.mayRead(j, f.Of[:]...) {
			continue
		}
		f.loose = false
		holds := s.fit(&f, len(s.order))
		if f.loose = !holds; (holds || s.fit(&f, len(s.order))) && s.telling(&f) {
			s.rule(j).Product, s.Rules = &f.Product, append(s.Rules, s.productText(j, f.Product))
		}
	}
}

// formulas returns those that give a result in the first few rows.
func (s *search) formulas(result *operand, operands []*operand) (found []formula) {
	for i, a := range operands {
		for k, b := range operands {
			for _, ratio := range []bool{false, true} {
				if a == result || b == result || i == k || !ratio && k < i || result.column >= s.sampled {
					continue
				}
				f := formula{Product{Of: [2]int{a.column, b.column}, Ratio: ratio, Scale: result.scale}, result, a, b, true}
				if s.fit(&f, screenedRows) {
					found = append(found, f)
				}
			}
		}
	}
	return found
}

func (s *search) productText(j int, p Product) string {
	factor, sign := "", "×"
	if p.Factor != 1 {
		factor = fmt.Sprintf("%g × ", p.Factor)
	}
	if p.Ratio {
		sign = "/"
	}
	return fmt.Sprintf("%s = %s%s %s %s", s.name(j), factor, s.name(p.Of[0]), sign, s.name(p.Of[1]))
}
