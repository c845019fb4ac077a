package ranks

import (
	"cmp"
	"math"
	"slices"
)

// tally is the different values of a column, in order, with their counts.
type tally struct {
	values []float64
	counts []int
	total  int
}

// tallyOf leaves out the missing cells.
func tallyOf(column []float64) (t tally) {
	sorted := slices.DeleteFunc(slices.Clone(column), math.IsNaN)
	slices.Sort(sorted)
	for i, x := range sorted {
		if i == 0 || x != sorted[i-1] {
			t.values, t.counts = append(t.values, x+0), append(t.counts, 0)
		}
		t.counts[len(t.counts)-1]++
	}
	t.total = len(sorted)
	return t
}

func (t tally) whole() bool {
	return !slices.ContainsFunc(t.values, func(x float64) bool { return x != math.Round(x) })
}

// resolution is the least distance between two values.
func (t tally) resolution() (least float64) {
	for i := 1; i < len(t.values); i++ {
		if step := t.values[i] - t.values[i-1]; i == 1 || step < least {
			least = step
		}
	}
	return least
}

// closed reports whether the column has shown nearly all the values that it takes. The share of rows whose value occurs
// once estimates the chance of a new one (Good and Turing).
func (t tally) closed(most int) bool {
	once := 0
	for _, count := range t.counts {
		if count == 1 {
			once++
		}
	}
	few := len(t.values) <= 12 && t.total >= 3*len(t.values)
	// Values between rounded ones would be of a kind that the table never has. Whole numbers are rounded anyway.
	rounded := !t.whole() && 10*once <= t.total-slices.Max(t.counts)
	return len(t.values) == 1 || few || len(t.values) <= most && (50*once <= t.total || rounded)
}

// atom reports whether a value has a probability of its own, rather than a few ties from rounding.
func (t tally) atom(i int) bool {
	count, last := t.counts[i], len(t.counts)-1
	if i == 0 || i == last { // a floor or a cap
		return count >= 3 || count == 2 && 10*last > 9*t.total
	}
	standsOut := 200*count >= t.total && count >= 5*max(t.counts[i-1], t.counts[i+1])
	return count >= 5 && (50*count >= t.total || standsOut)
}

// gaps marks the values that follow an empty stretch, 20 times as long as the spacing on both sides of it.
func (t tally) gaps() map[int]bool {
	const reach, most = 10, 32
	var found []int
	v, last := t.values, len(t.values)-1
	for i := 3; i <= last-2; i++ {
		from, to := max(0, i-1-reach), min(last, i+reach)
		before, after := (v[i-1]-v[from])/float64(i-1-from), (v[to]-v[i])/float64(to-i)
		if v[i]-v[i-1] > 20*max(before, after) {
			found = append(found, i)
		}
	}
	slices.SortStableFunc(found, func(a, b int) int { return cmp.Compare(v[b]-v[b-1], v[a]-v[a-1]) })
	gaps := map[int]bool{}
	for _, i := range found[:min(len(found), most)] {
		gaps[i] = true
	}
	return gaps
}

// steps returns the marginal that takes the tallied values alone.
func (t tally) steps() Marginal {
	m, before := Marginal{Whole: t.whole()}, 0
	for i, x := range t.values {
		m.add(float64(before)/float64(t.total), x)
		before += t.counts[i]
		m.add(float64(before)/float64(t.total), x)
	}
	return m
}

func (m *Marginal) add(p, x float64) { m.P, m.X = append(m.P, p), append(m.X, x) }

// marginal fits a quantile function with about the given number of knots, and more in the tails. Atoms and gaps cut the
// values into runs. Within a run, each value stands at its middle rank, and the two ends take the run's outermost ranks.
func (t tally) marginal(knots int) Marginal {
	if t.closed(knots) {
		return t.steps()
	}
	m, gaps := Marginal{Whole: t.whole()}, t.gaps()
	last, total, before := len(t.values)-1, float64(t.total), 0
	for i, x := range t.values {
		from, to := float64(before)/total, float64(before+t.counts[i])/total
		before += t.counts[i]
		opens := t.atom(i) || i > 0 && (gaps[i] || t.atom(i-1))
		closes := t.atom(i) || i < last && (gaps[i+1] || t.atom(i+1))
		if opens {
			m.add(from, x)
		}
		if closes {
			m.add(to, x)
		}
		if opens || closes {
			continue
		}
		p := (from + to) / 2
		if i == 0 || i == last || p-m.P[len(m.P)-1] >= min(1/float64(knots), p/4, (1-p)/4) {
			m.add(p, x)
		}
	}
	m.addTails(t.bounds())
	return m
}

// bounds returns the natural bounds that all the values respect: 0, ±1 and 100, and 1 for positive whole numbers.
func (t tally) bounds() (low, high float64) {
	least, most := t.values[0], t.values[len(t.values)-1]
	low, high = math.Inf(-1), math.Inf(1)
	switch {
	case least >= 1 && t.whole():
		low = 1
	case least >= 0:
		low = 0
	case least >= -1 && most <= 1:
		low = -1
	}
	switch {
	case most <= 0:
		high = 0
	case least >= -1 && most <= 1:
		high = 1
	case least >= 0 && most <= 100:
		high = 100
	}
	return low, high
}

// addTails gives each open end the slope, against the score, of its outermost knots that no gap divides.
func (m *Marginal) addTails(low, high float64) {
	const reach = 8
	last := len(m.P) - 1
	tail := func(end, inward int, room float64) Tail {
		k := end
		for steps := 0; steps < min(reach, last/2) && m.P[k+inward] != m.P[k]; steps++ {
			k += inward
		}
		if k == end || room == 0 || m.P[end] == 0 || m.P[end] == 1 {
			return Tail{}
		}
		slope := (m.X[k] - m.X[end]) / (normalQuantile(m.P[k]) - normalQuantile(m.P[end]))
		if math.IsInf(room, 0) {
			return Tail{Slope: slope}
		}
		return Tail{slope, room}
	}
	m.Below, m.Above = tail(0, 1, m.X[0]-low), tail(last, -1, high-m.X[last])
	if m.Below.Slope == 0 {
		m.P[0] = 0
	}
	if m.Above.Slope == 0 {
		m.P[last] = 1
	}
}
