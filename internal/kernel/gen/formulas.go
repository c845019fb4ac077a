package main

import "math"

func (l *lanes) abs(a value) value    { return l.and(a, l.bits(1<<31-1)) }
func (l *lanes) square(a value) value { return l.mul(a, a) }

func (l *lanes) clamp(a value, lo, hi float32) value {
	return l.min(l.max(a, l.c(lo)), l.c(hi))
}

// horner evaluates a polynomial whose highest coefficient comes first.
func (l *lanes) horner(x value, coefficients ...float32) value {
	p := l.c(coefficients[0])
	for _, c := range coefficients[1:] {
		p = l.fma(p, x, l.c(c))
	}
	return p
}

// rounder, added to a small float, leaves the nearest integer in the low bits.
const rounder = 1.5 * (1 << 23)

// expParts splits e^x into 2^n·(1 + q), with q = e^r − 1 by its Taylor series
// on |r| ≤ ½·ln 2. x must lie in [−88, 88.8]; the ends give 2^n = 0 and +Inf.
func (l *lanes) expParts(x value) (scale, q value) {
	const ln2High = 0.693359375
	z := l.fma(x, l.c(math.Log2E), l.c(rounder+127))
	n := l.sub(z, l.c(rounder+127))
	r := l.fma(n, l.c(ln2High-math.Ln2), l.fma(n, l.c(-ln2High), x))
	p := l.horner(r, 1.0/720, 1.0/120, 1.0/24, 1.0/6, 0.5, 1)
	return l.shiftLeft(z, 23), l.mul(p, r)
}

func (l *lanes) exp(x value) value {
	scale, q := l.expParts(l.clamp(x, -88, 88.8))
	return l.mul(scale, l.add(q, l.c(1)))
}

func (l *lanes) expm1(x value, limit float32) value {
	scale, q := l.expParts(l.clamp(x, -limit, limit))
	return l.fma(scale, q, l.sub(scale, l.c(1)))
}

// sigmoidParts returns σ(x) as a fraction. With e^−x = 2^n·2^r, it takes for 2^r
// the quotient (r² + b·r + c)/(r² − b·r + c), fitted to 4.4e-7 on |r| ≤ ½, whose
// division is the sigmoid's own. The clamp keeps clear of the slow subnormal numbers.
func (l *lanes) sigmoidParts(x value) (above, below value) {
	const b, c = 8.677839, 25.039108
	x = l.clamp(x, -60, 60)
	z := l.fma(x, l.c(-math.Log2E), l.c(rounder+127))
	r := l.fma(x, l.c(-math.Log2E), l.sub(l.c(rounder+127), z))
	above = l.fma(r, l.c(-b), l.fma(r, r, l.c(c)))
	return above, l.fma(l.fma(r, l.c(2*b), above), l.shiftLeft(z, 23), above)
}

func (l *lanes) sigmoid(x value) value { return l.div(l.sigmoidParts(x)) }

// floored keeps a factor from growing where the sigmoid that it multiplies has stopped falling.
func (l *lanes) floored(x value) value { return l.max(x, l.c(-60)) }

func (l *lanes) silu(x value) value {
	above, below := l.sigmoidParts(x)
	return l.div(l.mul(l.floored(x), above), below)
}

// gated is SiLU(x), and gatedSlope is SiLU′(x), for gate = σ(x) and h = SiLU(x).
func (l *lanes) gated(x, gate value) value      { return l.mul(l.floored(x), gate) }
func (l *lanes) gatedSlope(h, gate value) value { return l.fma(h, l.sub(l.c(1), gate), gate) }

func (l *lanes) siluSlope(x value) value {
	s := l.sigmoid(x)
	return l.fma(l.mul(l.floored(x), s), l.sub(l.c(1), s), s)
}

// sin returns sin(x + phase·π), from the Taylor series on [−π/2, π/2].
func (l *lanes) sin(x value, phase float32) value {
	const piHigh = 3.140625
	z := l.add(l.fma(x, l.c(1/math.Pi), l.c(phase)), l.c(rounder))
	n := l.sub(l.sub(z, l.c(rounder)), l.c(phase))
	r := l.fma(n, l.c(piHigh-math.Pi), l.fma(n, l.c(-piHigh), x))
	p := l.horner(l.square(r), -1.0/39916800, 1.0/362880, -1.0/5040, 1.0/120, -1.0/6, 1)
	return l.xor(l.mul(p, r), l.shiftLeft(z, 31))
}

// normalCDF is formula 7.1.26 of Abramowitz and Stegun, good to 1.5e-7.
func (l *lanes) normalCDF(x value) value {
	t := l.div(l.c(1), l.fma(l.abs(x), l.c(0.3275911/math.Sqrt2), l.c(1)))
	p := l.mul(t, l.horner(t, 1.061405429, -1.453152027, 1.421413741, -0.284496736, 0.254829592))
	erf := l.sub(l.c(1), l.mul(p, l.exp(l.mul(l.square(x), l.c(-0.5)))))
	return l.fma(l.xor(erf, l.and(x, l.bits(1<<31))), l.c(0.5), l.c(0.5))
}

// erf is ±(1 − e^(|x|·p(|x|))), with the polynomial p fitted to a relative error of 4e-8 in erf.
func (l *lanes) erf(x value) value {
	a := l.min(l.abs(x), l.c(4.2))
	p := l.horner(a, -4.07053147e-05, 0.000380981454, -0.00125169284, -0.000205788694,
		0.0193217651, -0.102814426, -0.636616495, -1.12837921)
	scale, q := l.expParts(l.mul(a, p))
	return l.xor(l.abs(l.fma(scale, q, l.sub(scale, l.c(1)))), l.and(x, l.bits(1<<31)))
}

// softplus is max(x, 0) + log(1 + u) with u = e^−|x|, and log(1 + u) = 2·atanh(u/(2 + u)) by its series.
func (l *lanes) softplus(x value) value {
	u := l.exp(l.mul(l.abs(x), l.c(-1)))
	z := l.div(u, l.add(u, l.c(2)))
	p := l.horner(l.square(z), 2.0/13, 2.0/11, 2.0/9, 2.0/7, 2.0/5, 2.0/3, 2)
	return l.fma(z, p, l.max(x, l.c(0)))
}

// mish uses tanh(log(1 + e)) = w/(w + 2), where e = e^x and w = e·(e + 2).
func (l *lanes) mish(x value) value {
	scale, q := l.expParts(l.clamp(x, -60, 20))
	e := l.fma(scale, q, scale)
	w := l.mul(e, l.add(e, l.c(2)))
	return l.mul(l.div(w, l.add(w, l.c(2))), l.floored(x))
}

// formula is the vector form of the kernel.Op of the same name.
type formula struct {
	name   string
	inputs int
	body   func(l *lanes, x []value) value
}

var formulas = []formula{
	{"Add", 2, func(l *lanes, x []value) value { return l.add(x[0], x[1]) }},
	{"Sub", 2, func(l *lanes, x []value) value { return l.sub(x[0], x[1]) }},
	{"Mul", 2, func(l *lanes, x []value) value { return l.mul(x[0], x[1]) }},
	{"Div", 2, func(l *lanes, x []value) value { return l.div(x[0], x[1]) }},
	{"Max", 2, func(l *lanes, x []value) value { return l.max(x[0], x[1]) }},
	{"AddProduct", 3, func(l *lanes, x []value) value { return l.fma(x[1], x[2], x[0]) }},
	{"Affine", 1, func(l *lanes, x []value) value { return l.fma(x[0], l.param(0), l.param(1)) }},
	{"Scale", 1, func(l *lanes, x []value) value { return l.mul(x[0], l.param(0)) }},
	{"Shift", 1, func(l *lanes, x []value) value { return l.add(x[0], l.param(0)) }},
	{"DivBy", 1, func(l *lanes, x []value) value { return l.div(x[0], l.param(0)) }},
	{"Splat", 0, func(l *lanes, _ []value) value { return l.param(0) }},
	{"AddScaled", 2, func(l *lanes, x []value) value { return l.fma(x[1], l.param(0), x[0]) }},
	{"Blend", 2, func(l *lanes, x []value) value { return l.fma(x[0], l.param(0), l.mul(x[1], l.param(1))) }},
	{"AtLeast", 1, func(l *lanes, x []value) value { return l.max(x[0], l.param(0)) }},
	{"AtMost", 1, func(l *lanes, x []value) value { return l.min(x[0], l.param(0)) }},
	{"Abs", 1, func(l *lanes, x []value) value { return l.abs(x[0]) }},
	{"LeakyReLU", 1, func(l *lanes, x []value) value {
		return l.fma(l.min(x[0], l.c(0)), l.param(0), l.max(x[0], l.c(0)))
	}},
	{"Above", 1, func(l *lanes, x []value) value {
		return l.and(l.signMask(l.sub(l.param(0), x[0])), l.c(1))
	}},
	{"Sqrt", 1, func(l *lanes, x []value) value { return l.sqrt(x[0]) }},
	{"Exp", 1, func(l *lanes, x []value) value { return l.exp(x[0]) }},
	{"Expm1", 1, func(l *lanes, x []value) value { return l.expm1(x[0], 80) }},
	{"ExpGap", 2, func(l *lanes, x []value) value {
		scale, q := l.expParts(l.clamp(l.sub(x[0], x[1]), -60, 88))
		return l.fma(scale, q, scale)
	}},
	{"ExpGapOrZero", 2, func(l *lanes, x []value) value {
		gap := l.sub(x[0], x[1])
		scale, q := l.expParts(l.clamp(gap, -80, 88))
		return l.mul(l.fma(scale, q, scale), l.and(l.signMask(l.sub(l.c(-80), gap)), l.c(1)))
	}},
	{"Tanh", 1, func(l *lanes, x []value) value {
		e := l.expm1(l.add(x[0], x[0]), 40)
		return l.div(e, l.add(e, l.c(2)))
	}},
	{"Sigmoid", 1, func(l *lanes, x []value) value {
		return l.div(l.c(1), l.add(l.exp(l.mul(x[0], l.c(-1))), l.c(1)))
	}},
	{"Sin", 1, func(l *lanes, x []value) value { return l.sin(x[0], 0) }},
	{"Cos", 1, func(l *lanes, x []value) value { return l.sin(x[0], 0.5) }},
	{"NormalCDF", 1, func(l *lanes, x []value) value { return l.normalCDF(x[0]) }},
	{"Erf", 1, func(l *lanes, x []value) value { return l.erf(x[0]) }},
	{"GELU", 1, func(l *lanes, x []value) value { return l.mul(l.normalCDF(x[0]), x[0]) }},
	{"TanhGELU", 1, func(l *lanes, x []value) value {
		s := l.sigmoid(l.mul(l.fma(l.square(x[0]), l.c(0.044715*1.5957691216), l.c(1.5957691216)), x[0]))
		return l.mul(s, l.floored(x[0]))
	}},
	{"Softplus", 1, func(l *lanes, x []value) value { return l.softplus(x[0]) }},
	{"Mish", 1, func(l *lanes, x []value) value { return l.mish(x[0]) }},
	{"SiLU", 1, func(l *lanes, x []value) value { return l.silu(x[0]) }},
	{"SiLUSlope", 1, func(l *lanes, x []value) value { return l.siluSlope(x[0]) }},
	{"Gate", 1, func(l *lanes, x []value) value { return l.sigmoid(x[0]) }},
	{"Gated", 2, func(l *lanes, x []value) value { return l.gated(x[0], x[1]) }},
	{"SiLUTangent", 3, func(l *lanes, x []value) value { return l.mul(x[0], l.gatedSlope(x[1], x[2])) }},
	{"FiLM", 3, func(l *lanes, x []value) value { return l.silu(l.fma(x[0], x[1], x[2])) }},
	{"FiLMSlope", 3, func(l *lanes, x []value) value { return l.siluSlope(l.fma(x[0], x[1], x[2])) }},
	{"FiLMGain", 3, func(l *lanes, x []value) value { return l.mul(x[1], l.siluSlope(l.fma(x[0], x[1], x[2]))) }},
	{"AddSquaredGap", 3, func(l *lanes, x []value) value {
		gap := l.sub(x[1], x[2])
		return l.fma(gap, gap, x[0])
	}},
	{"AddWeightedGap", 4, func(l *lanes, x []value) value { return l.fma(l.sub(x[1], x[2]), x[3], x[0]) }},
	{"AddParabola", 2, func(l *lanes, x []value) value {
		return l.fma(l.square(l.sub(x[1], l.param(0))), l.param(1), x[0])
	}},
	{"Line", 1, func(l *lanes, x []value) value { return l.fma(l.sub(x[0], l.param(0)), l.param(1), l.param(2)) }},
	{"AddWeightedLine", 3, func(l *lanes, x []value) value {
		return l.fma(l.fma(l.sub(x[1], l.param(0)), l.param(1), l.param(2)), x[2], x[0])
	}},
	{"BlendSquare", 2, func(l *lanes, x []value) value {
		return l.fma(x[0], l.param(0), l.mul(l.square(x[1]), l.param(1)))
	}},
	{"AdamStep", 3, func(l *lanes, x []value) value {
		step := l.div(x[1], l.add(l.sqrt(x[2]), l.param(2)))
		return l.fma(step, l.param(1), l.mul(x[0], l.param(0)))
	}},
}

// folds are the formulas that gather many rows into their first input.
var folds = []string{"Add", "Max", "AddProduct", "AddScaled", "AddSquaredGap", "AddWeightedGap", "AddParabola", "AddWeightedLine"}
