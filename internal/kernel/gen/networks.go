package main

// standardize is (x − k₀)·k₁ + k₂. The mean goes first, so that a large one costs no precision.
func (l *lanes) standardize(x value) value {
	return l.fma(l.sub(x, l.param(0)), l.param(1), l.param(2))
}

// The formulas of convolutions and norms.
func init() {
	formulas = append(formulas,
		formula{"Combine", 4, func(l *lanes, x []value) value {
			return l.fma(x[0], l.param(0), l.fma(x[1], l.param(1), l.fma(x[2], l.param(2), x[3])))
		}},
		formula{"SquaredGaps", 4, func(l *lanes, x []value) value {
			sum := l.square(l.sub(x[0], l.param(0)))
			for _, v := range x[1:] {
				gap := l.sub(v, l.param(0))
				sum = l.fma(gap, gap, sum)
			}
			return sum
		}},
		formula{"NormAffine", 3, func(l *lanes, x []value) value {
			return l.fma(l.mul(l.sub(x[0], l.param(0)), l.param(1)), x[1], x[2])
		}},
		formula{"NormSiLU", 1, func(l *lanes, x []value) value { return l.silu(l.standardize(x[0])) }},
	)
}
