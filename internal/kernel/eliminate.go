package kernel

// Wide is one float64 from each of several matrices that are factorised together.
type Wide [32]float64

// Eliminate sets each dst[r] to from[r] − src[r]·factors, lane by lane.
func Eliminate(dst, from, src []Wide, factors *Wide) {
	if from, src = from[:len(dst)], src[:len(dst)]; len(dst) > 0 && active.eliminate != nil {
		active.eliminate(&dst[0][0], &from[0][0], &src[0][0], &factors[0], len(dst))
		return
	}
	for r := range dst {
		for i, f := range factors {
			dst[r][i] = from[r][i] - src[r][i]*f
		}
	}
}
