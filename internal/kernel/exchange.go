package kernel

import (
	"math/bits"
	"slices"
)

// SelectorLanes is the number of lists in which a Selector selects at once.
const SelectorLanes = 4 * Lanes

// Selector finds an order statistic without branches, by those comparisons of
// Batcher's merge exchange (Knuth, algorithm 5.2.2M) that bear on it.
type Selector struct {
	length, rank int
	pairs        [][2]uint16
}

// NewSelector returns the selector of a rank, from 0, in lists of a length below 65,536.
func NewSelector(length, rank int) Selector {
	var all [][2]uint16
	top := 1 << bits.Len(uint(length-1)) / 2
	for p := top; p > 0; p /= 2 {
		for q, r, d := top, 0, p; d > 0; d, q, r = q-p, q/2, p {
			for i := 0; i+d < length; i++ {
				if i&p == r {
					all = append(all, [2]uint16{uint16(i), uint16(i + d)})
				}
			}
		}
	}
	s, needed := Selector{length: length, rank: rank}, make([]bool, length)
	needed[rank] = true
	for _, pair := range slices.Backward(all) {
		if needed[pair[0]] || needed[pair[1]] {
			needed[pair[0]], needed[pair[1]], s.pairs = true, true, append(s.pairs, pair)
		}
	}
	slices.Reverse(s.pairs)
	return s
}

// Select returns each lane's element of the rank. rows has SelectorLanes lanes
// for each element of the lists, and is reordered.
func (s Selector) Select(rows []float32) []float32 {
	row := func(i int) []float32 { return rows[i*SelectorLanes : (i+1)*SelectorLanes] }
	if row(s.length - 1); len(s.pairs) > 0 && active.exchange != nil {
		active.exchange(&rows[0], &s.pairs[0][0], len(s.pairs))
		return row(s.rank)
	}
	for _, pair := range s.pairs {
		low, high := row(int(pair[0])), row(int(pair[1]))
		for i := range low {
			low[i], high[i] = min(low[i], high[i]), max(low[i], high[i])
		}
	}
	return row(s.rank)
}
