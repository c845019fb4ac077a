package rules

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/sriw-flow/sriw/tables/ranks"
)

const (
	mostOrdered = 128 // columns
	mostOrders  = 500
	// fewValues is the number that a flow keeps apart, and whose ties it therefore learns by itself.
	fewValues = 12
)

// order says that one column is at most another in all the rows that have both.
type order struct {
	lower, upper int
	// ties is the share of those rows in which they are equal. loose leaves out the ties at the lower one's least value,
	// which the order itself brings about.
	ties, loose float64
}

// orderOf needs rows that would break the order if they took a cell from the next row, so ranges that are apart give none.
func (s *search) orderOf(lower, upper int) (o order, ok bool) {
	a, b := s.Columns[lower].Values, s.Columns[upper].Values
	rows, ties, atLeast, broken, least, before := 0, 0, 0, 0, math.Inf(1), math.NaN()
	for i, x := range a {
		if s.visits++; x > b[i] {
			return o, false
		}
	}
	for _, i := range s.order {
		if math.IsNaN(a[i] + b[i]) {
			continue
		}
		if a[i] < least {
			least, atLeast = a[i], 0
		}
		if a[i] == b[i] {
			if ties++; a[i] == least {
				atLeast++
			}
		}
		if a[i] > before {
			broken++
		}
		rows, before = rows+1, b[i]
	}
	s.visits += rows
	n := float64(rows)
	return order{lower, upper, float64(ties) / n, float64(ties-atLeast) / n}, broken >= leastEvidence && ties < rows
}

// findBounds gives each order to the lower column if that is free to move, and else to the upper.
func (s *search) findBounds() {
	orders := s.orders()
	var links []ranks.Link
	if slices.ContainsFunc(orders, order.tied) {
		links = ranks.LinksOf(s.Columns, s.sampled, s.order)
	}
	free := func(j, other int) bool { return !s.rules[j].derived() && s.mayRead(j, other) }
	for _, o := range orders {
		j, b := o.lower, Bound{Column: o.upper, Ties: o.tied()}
		if !free(j, b.Column) {
			j, b.Column, b.AtLeast = o.upper, o.lower, true
		}
		if !free(j, b.Column) {
			continue
		}
		r := s.rule(j)
		b.Relative = b.Ties && s.mayRewrite(r, b.Column, links)
		r.Bounds = append(r.Bounds, b)
		words := s.name(o.lower) + " ≤ " + s.name(o.upper)
		if o.ties > 0 {
			words += fmt.Sprintf(", with ties in %.3g%% of the rows", 100*o.ties)
		}
		s.Rules = append(s.Rules, words)
	}
}

func (o order) tied() bool { return o.loose >= 0.01 }

// orders returns those with the most ties first.
func (s *search) orders() (orders []order) {
	numbers := s.numbers(mostOrdered)
	for _, lower := range numbers {
		for _, upper := range numbers {
			if lower == upper || s.visits > mostVisits {
				continue
			}
			if o, ok := s.orderOf(lower, upper); ok {
				orders = append(orders, o)
			}
		}
	}
	slices.SortStableFunc(orders, func(a, b order) int { return cmp.Compare(b.loose, a.loose) })
	return orders[:min(len(orders), mostOrders)]
}

// mayRewrite reports whether a column can be learned relative to a bound, without the loss of its blanks or of a link.
func (s *search) mayRewrite(r *Rule, bound int, links []ranks.Link) bool {
	other := s.rules[bound]
	if r.form(s.sampled, false).marked || r.form(s.sampled, true).beside != nil || other != nil && other.Blank != nil ||
		20*s.Columns[bound].Missing() > len(s.order) || len(counts(s.Columns[r.Column].Values)) <= fewValues {
		return false
	}
	return !slices.ContainsFunc(links, func(l ranks.Link) bool {
		joins := func(j int) bool { return l.Column == j || slices.Contains(l.On, j) }
		scaled := len(l.On) == 1 && joins(bound) && l.Weights[0] != 1 // It would blur the ties, and the rewriting replaces it.
		return joins(r.Column) && !scaled
	})
}
