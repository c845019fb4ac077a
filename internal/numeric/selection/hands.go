package selection

import (
	"math/rand/v2"

	"github.com/sriw-flow/sriw/internal/kernel"
)

const (
	// A member is dealt up to mostRounds times, which gives the balancing more freedom, while the hands stay within mostHands.
	mostRounds, mostHands = 3, 56
	// The balancing passes over the hands this often while it cools, and then takes only gains.
	warmSweeps, coldSweeps = 13, 2
)

// deal returns a column for each stratum, with the member that each hand gets.
// Of G hands, a member gets ⌊G/N_h⌋ and a uniform random subset of the stratum
// one more, so every member expects G/N_h.
func deal(members [][]int, rng *rand.Rand) [][]int {
	largest := 0
	for _, stratum := range members {
		largest = max(largest, len(stratum))
	}
	hands := max(largest, min(mostRounds*largest, mostHands))
	columns := make([][]int, len(members))
	for h, stratum := range members {
		order := rng.Perm(len(stratum))
		column := make([]int, hands)
		for place, hand := range rng.Perm(hands) {
			column[hand] = stratum[order[place%len(stratum)]]
		}
		columns[h] = column
	}
	return columns
}

// balance swaps members of a stratum between hands, so that each hand is close
// to the pool. Summed over the hands, a swap changes the energy distance to the
// pool only through the weighted distances within hands, so simulated annealing
// makes those large. It takes d + d² for the distance, whose second term
// balances the hands' means, and leaves that in d.
func balance(columns [][]int, sizes []int, d *Distances, rng *rand.Rand) {
	if len(columns) == 1 {
		return
	}
	kernel.Map(kernel.AddProduct, d.values, nil, d.values, d.values, d.values)
	t := table{d: d, far: make([]float32, len(columns[0])*d.count), weight: make([]float32, 1)}
	share := func(h int) float32 { return float32(sizes[h]) / float32(d.count) }
	for h, column := range columns {
		for hand, member := range column {
			t.add(hand, member, share(h))
		}
	}

	// The first sweep takes only gains, and their mean size is the starting temperature.
	var start float32
	for h, column := range columns {
		start += t.swapWithin(column, share(h), 0, rng) / float32(len(columns))
	}
	for left := warmSweeps; left > -coldSweeps; left-- {
		for h, column := range columns {
			t.swapWithin(column, share(h), start*float32(max(left, 0))/warmSweeps, rng)
		}
	}
}

// table holds, for each hand, the weighted distance from its members to each candidate.
type table struct {
	d           *Distances
	far, weight []float32
}

func (t table) from(hand int) []float32 { return t.far[hand*t.d.count:][:t.d.count] }

func (t table) add(hand, member int, weight float32) {
	t.weight[0] = weight
	kernel.Map(kernel.AddScaled, t.from(hand), t.weight, t.from(hand), t.d.row(member))
}

// swapWithin offers each hand its best swap within a column, whose members have
// the given share. It takes a loss with the probability e^(−loss/temperature),
// and returns the mean size of the offers.
func (t table) swapWithin(column []int, share, temperature float32, rng *rand.Rand) (typical float32) {
	for a := range column {
		b, gain := t.bestSwap(column, a, share)
		if b == a {
			return 0 // The stratum has one member.
		}
		typical += max(gain, -gain) / float32(len(column))
		if gain > tie-temperature*float32(rng.ExpFloat64()) {
			t.add(a, column[a], -share)
			t.add(b, column[b], -share)
			column[a], column[b] = column[b], column[a]
			t.add(a, column[a], share)
			t.add(b, column[b], share)
		}
	}
	return typical
}

// bestSwap returns the hand with another member that hand a gains most from swapping with, or else a.
func (t table) bestSwap(column []int, a int, share float32) (best int, most float32) {
	i, count := column[a], t.d.count
	toMine, fromA := t.d.row(i), t.from(a)
	best, most = a, -1e30
	for b, j := range column {
		if gain := fromA[j] + t.far[b*count+i] - t.far[b*count+j] - 2*share*toMine[j]; gain > most && j != i {
			best, most = b, gain
		}
	}
	return best, most - fromA[i]
}
