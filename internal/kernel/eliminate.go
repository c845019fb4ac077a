package kernel

// Wide is one float64 from each of several matrices that are factorised together.
type Wide [32]float64

// Eliminate subtracts src[r]·factors from dst[r], lane by lane, for each r of dst.
func Eliminate(dst, src []Wide, factors *Wide) {
	if src = src[:len(dst)]; len(dst) > 0 && active.eliminate != nil {
		active.eliminate(&dst[0][0], &src[0][0], &factors[0], len(dst))
		return
	}
	for r := range dst {
		for i, f := range factors {
			dst[r][i] -= src[r][i] * f
		}
	}
}
