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
func balance(columns, members [][]int, d *Distances, rng *rand.Rand) {
	if len(columns) == 1 {
		return
	}
	kernel.Map(kernel.AddProduct, d.values, nil, d.values, d.values, d.values)
	t := newTable(columns, members, d)

	// The first sweep takes only gains, and their mean size is the starting temperature.
	var start float32
	for h, column := range columns {
		start += t.swapWithin(column, members[h], 0, rng) / float32(len(columns))
	}
	for left := warmSweeps; left > -coldSweeps; left-- {
		for h, column := range columns {
			t.swapWithin(column, members[h], start*float32(max(left, 0))/warmSweeps, rng)
		}
	}
}

// fixed is a distance in fixed point. Its low bits are free to carry the index of
// a hand, so that the best of many is one maximum, with no branch to mispredict.
type fixed int64

const indexBits, fixedUnit = 12, 1 << 22 // A pool has at most 2¹² candidates, and so at most as many hands.

func toFixed(x float32) fixed { return fixed(x*fixedUnit) << indexBits }

// table prices swaps.
type table struct {
	d      *Distances
	far    []float32 // by hand and candidate: the weighted distance from the hand's members
	weight []float32

	// These serve one stratum at a time.
	worth  []fixed // by candidate and hand: far, less the hand's member of this stratum
	held   []fixed // by hand: the worth of the member that it holds
	offers []fixed // by candidate: its worth to the hand whose turn it is
	before []int   // the column before the sweep
}

func newTable(columns, members [][]int, d *Distances) *table {
	hands := len(columns[0])
	t := &table{
		d: d, far: make([]float32, hands*d.count), weight: make([]float32, 1), worth: make([]fixed, d.count*hands),
		held: make([]fixed, hands), offers: make([]fixed, d.count), before: make([]int, hands),
	}
	for h, column := range columns {
		for hand, member := range column {
			t.add(hand, member, t.share(members[h]))
		}
	}
	return t
}

func (t *table) share(stratum []int) float32 { return float32(len(stratum)) / float32(t.d.count) }
func (t *table) from(hand int) []float32     { return t.far[hand*t.d.count:][:t.d.count] }
func (t *table) of(member int) []fixed       { return t.worth[member*len(t.held):][:len(t.held)] }

func (t *table) add(hand, member int, weight float32) {
	t.weight[0] = weight
	kernel.Map(kernel.AddScaled, t.from(hand), t.weight, t.from(hand), t.d.row(member))
}

// swapWithin offers each hand its best swap within the column of a stratum. It takes a
// loss with the probability e^(−loss/temperature), and returns the mean size of the offers.
func (t *table) swapWithin(column, stratum []int, temperature float32, rng *rand.Rand) (typical float32) {
	if len(stratum) == 1 {
		return 0
	}
	t.price(column, stratum)
	for a := range column {
		b, gain := t.bestSwap(column, stratum, a)
		typical += max(gain, -gain) / float32(len(column))
		if gain > tie || (temperature > 0 && gain > tie-temperature*float32(rng.ExpFloat64())) {
			column[a], column[b] = column[b], column[a]
			t.held[a], t.held[b] = t.of(column[a])[a], t.of(column[b])[b]
		}
	}
	for hand, member := range column {
		if old := t.before[hand]; old != member {
			t.add(hand, old, -t.share(stratum))
			t.add(hand, member, t.share(stratum))
		}
	}
	return typical
}

// price works out what each member of a stratum is worth to each hand. Swaps within the stratum do not change that.
func (t *table) price(column, stratum []int) {
	copy(t.before, column)
	hands, share := len(column), t.share(stratum)
	for hand, own := range column {
		far, toOwn := t.from(hand), t.d.row(own)
		for _, member := range stratum {
			t.worth[member*hands+hand] = toFixed(far[member] - share*toOwn[member])
		}
		t.held[hand] = t.worth[own*hands+hand]
	}
}

// bestSwap returns the hand with another member that hand a gains most from swapping with.
func (t *table) bestSwap(column, stratum []int, a int) (best int, gain float32) {
	offers, hands := t.offers, len(column)
	for _, member := range stratum {
		offers[member] = t.worth[member*hands+a]
	}
	const never fixed = -1 << 62
	offers[column[a]] = never
	mine, held, top := t.of(column[a])[:hands], t.held[:hands], never
	for b, theirs := range column {
		top = max(top, offers[theirs]+mine[b]-held[b]+fixed(b))
	}
	return int(top & (1<<indexBits - 1)), float32((top-held[a])>>indexBits) / fixedUnit
}
