package selection

import "math/rand/v2"

var Copies = 1
var Square float32 = 0
var Exact = false

// deal returns a column for each stratum, with the member that each hand gets.
// Of G hands, a member gets ⌊G/N_h⌋ and a uniform random subset of the stratum
// one more, so every member expects G/N_h.
func deal(members [][]int, rng *rand.Rand) [][]int {
	hands := 0
	for _, stratum := range members {
		hands = max(hands, len(stratum))
	}
	hands *= Copies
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
// to the pool in energy distance. Summed over the hands, a swap changes only the
// weighted distances within hands, so it makes those large (anticlustering).
func balance(columns [][]int, sizes []int, d *Distances) {
	hands := len(columns[0])
	apart := make([]float32, hands*hands)
	for sweep, swapped := 0, len(columns) > 1; sweep < mostSweeps && swapped; sweep++ {
		swapped = false
		for h, column := range columns {
			// apart[a·hands + b] is how far the member in hand a would be from the rest of hand b.
			clear(apart)
			for a, member := range column {
				row, sums := d.row(member), apart[a*hands:][:hands]
				for other, others := range columns {
					if other == h {
						continue
					}
					weight := float32(sizes[other]) / float32(d.count)
					for b, neighbour := range others {
						sums[b] += weight * row[neighbour] * (1 + Square*row[neighbour])
					}
				}
			}
			swapped = reassign(column, apart) || swapped
		}
	}
}

// reassign gives each hand in turn its best swap within a column, and reports whether there was any.
func reassign(column []int, apart []float32) (swapped bool) {
	hands := len(column)
	rows := make([][]float32, hands) // of apart, for the member that each hand now holds
	for a := range rows {
		rows[a] = apart[a*hands:][:hands]
	}
	for a := range column {
		best, most := a, float32(1e-5)
		for b := range column {
			if gain := rows[a][b] + rows[b][a] - rows[a][a] - rows[b][b]; gain > most {
				best, most = b, gain
			}
		}
		if best != a {
			column[a], column[best] = column[best], column[a]
			rows[a], rows[best] = rows[best], rows[a]
			swapped = true
		}
	}
	return swapped
}
