// Package sobol draws scrambled Sobol' points in any dimension.
//
// The direction numbers are the first of Joe and Kuo's new-joe-kuo-6.21201
// (SIAM J. Sci. Comput. 30, 2008), as SciPy ships them. LICENSE has their terms.
package sobol

import (
	_ "embed" // for the direction numbers
	"math/bits"
	"math/rand/v2"
	"strconv"
	"strings"
	"sync"
)

const (
	tabled = 1024 // the coordinates that have direction numbers of their own
	tile   = 16   // the coordinates that are written together, to fill a cache line of each row
)

// table has a line for each coordinate but the first: in hexadecimal, its
// primitive polynomial of degree s, and then m₁ … m_s.
//
//go:embed directions.txt
var table string

// directions returns each coordinate's numbers m_k/2^k, as fractions of 32 bits.
var directions = sync.OnceValue(func() [][32]uint32 {
	var first [32]uint32
	for k := range first {
		first[k] = 1 << (31 - k)
	}
	all := [][32]uint32{first}
	for line := range strings.Lines(table) {
		var numbers []uint32
		for field := range strings.FieldsSeq(line) {
			number, err := strconv.ParseUint(field, 16, 32)
			if err != nil {
				panic(err) // The table is part of the program.
			}
			numbers = append(numbers, uint32(number))
		}
		all = append(all, extend(numbers[0], numbers[1:]))
	}
	return all
})

// extend continues m₁ … m_s by the recurrence of the polynomial x^s + a₁x^(s−1) + … + 1:
// v_k = a₁v_(k−1) ⊕ … ⊕ v_(k−s) ⊕ v_(k−s)/2^s (Bratley and Fox 1988).
func extend(polynomial uint32, initial []uint32) (v [32]uint32) {
	s := len(initial)
	for k, m := range initial {
		v[k] = m << (31 - k)
	}
	for k := s; k < len(v); k++ {
		v[k] = v[k-s] >> s
		for back := 1; back <= s; back++ {
			if polynomial>>(s-back)&1 == 1 {
				v[k] ^= v[k-back]
			}
		}
	}
	return v
}

// column gives the leading digits of coordinate j of the first len(dst) points, unscrambled and in Gray code order.
func column(dst []uint32, j, digits int) {
	v := &directions()[j]
	dst[0] = 0
	for i := 1; i < len(dst); i++ {
		dst[i] = dst[i-1] ^ v[bits.TrailingZeros(uint(i))]>>(32-digits)
	}
}

// scramble draws a nested permutation of 2^m slices (Owen 1995): each digit
// is flipped or not by a coin that belongs to the digits before it.
func scramble(slices []uint32, rng *rand.Rand) {
	slices[0] = 0
	var coins uint64
	tossed := 0
	for prefixes := 1; prefixes < len(slices); prefixes *= 2 {
		for p := prefixes - 1; p >= 0; p-- {
			if tossed%64 == 0 {
				coins = rng.Uint64()
			}
			image := 2*slices[p] + uint32(coins>>(tossed%64)&1)
			slices[2*p], slices[2*p+1] = image, image^1
			tossed++
		}
	}
}

// Fill sets x, which has n rows, to the quantiles of the first n points of a
// freshly scrambled sequence. Each point is uniform on the unit cube.
//
// Only the ⌈log₂ n⌉ digits that tell the points apart are computed; under nested
// scrambling the rest are independent and uniform.
//
// The coordinates come in blocks of about n/4, from 16 to 1,024. Each is a new
// scramble with its rows in a random order, which is Latin supercube sampling
// (Owen 1998). In a longer block many coordinates would share their leading
// digit, and an even function would have more error than under independent noise.
func Fill(x []float32, n int, rng *rand.Rand, quantile func(u float64) float32) {
	if len(x) == 0 {
		return
	}
	dim, digits := len(x)/n, bits.Len(uint(n-1))
	permutation, columns := make([]uint32, 1<<digits), make([]uint32, min(tile, dim)*n)
	block := min(tabled, max(tile, len(permutation)/4))
	sliceWidth := 1 / float64(len(permutation))
	rows := make([]int, n)
	for i := range rows {
		rows[i] = i
	}
	for start := 0; start < dim; start += tile {
		if start > 0 && start%block == 0 {
			rng.Shuffle(n, func(a, b int) { rows[a], rows[b] = rows[b], rows[a] })
		}
		width := min(tile, dim-start)
		for j := range width {
			slices := columns[j*n:][:n]
			column(slices, (start+j)%block, digits)
			scramble(permutation, rng)
			for i, slice := range slices {
				slices[i] = permutation[slice]
			}
		}
		for i, row := range rows {
			for j := range width {
				x[row*dim+start+j] = quantile((float64(columns[j*n+i]) + rng.Float64()) * sliceWidth)
			}
		}
	}
}
