package kernel

import (
	"math"

	"github.com/sriw-flow/sriw/internal/numeric/scalar"
)

// Op is a lane-wise function of up to four inputs a, b, c, d and of up to
// three scalars k₀, k₁, k₂.
type Op int

// The ops.
const (
	Add             Op = iota // a + b
	Sub                       // a − b
	Mul                       // a·b
	Div                       // a / b
	Max                       // max(a, b)
	AddProduct                // a + b·c
	Affine                    // k₀·a + k₁
	Scale                     // k₀·a
	Shift                     // a + k₀
	DivBy                     // a / k₀
	Splat                     // k₀, whatever a is
	AddScaled                 // a + k₀·b
	Blend                     // k₀·a + k₁·b
	AtLeast                   // max(a, k₀)
	AtMost                    // min(a, k₀)
	Abs                       // |a|
	LeakyReLU                 // a where a > 0, else k₀·a
	Above                     // 1 where a > k₀, else 0
	Sqrt                      // √a
	Exp                       // e^a
	Expm1                     // e^a − 1, which stops growing at a = 80
	ExpGap                    // e^(a − b), and no less than e^−60
	ExpGapOrZero              // e^(a − b), or 0 from e^−80 down
	Tanh                      // tanh a
	Sigmoid                   // σ(a)
	Sin                       // sin a, for |a| < 1e4
	Cos                       // cos a, likewise
	NormalCDF                 // Φ(a)
	Erf                       // erf a
	GELU                      // a·Φ(a)
	TanhGELU                  // a·σ(√(8/π)·(a + 0.044715·a³))
	Softplus                  // log(1 + e^a)
	Mish                      // a·tanh(log(1 + e^a))
	SiLU                      // a·σ(a)
	SiLUSlope                 // SiLU′(a)
	Gate                      // σ(a), as SiLU has it: it stops falling at a = −60
	Gated                     // SiLU(a), for b = Gate(a)
	SiLUTangent               // a·SiLU′(z), for b = SiLU(z) and c = Gate(z)
	FiLM                      // SiLU(a·b + c)
	FiLMSlope                 // SiLU′(a·b + c)
	FiLMGain                  // b·SiLU′(a·b + c)
	AddSquaredGap             // a + (b − c)²
	AddWeightedGap            // a + (b − c)·d
	AddParabola               // a + k₁·(b − k₀)²
	Line                      // k₁·(a − k₀) + k₂
	AddWeightedLine           // a + (k₁·(b − k₀) + k₂)·c
	BlendSquare               // k₀·a + k₁·b²
	AdamStep                  // k₀·a + k₁·b / (√c + k₂)
	Combine                   // k₀·a + k₁·b + k₂·c + d
	NormSiLU                  // SiLU((a − k₀)·k₁ + k₂)
	NormAffine                // (a − k₀)·k₁·b + c
	SquaredGaps               // (a − k₀)² + (b − k₀)² + (c − k₀)² + (d − k₀)²
	opCount
)

// definition is an op in pure Go: the fallback, and the oracle of the vector code.
type definition struct {
	inputs, scalars int
	at              func(a, b, c, d float64, k []float32) float64
}

func unary(f func(float64) float64) definition {
	return definition{1, 0, func(a, _, _, _ float64, _ []float32) float64 { return f(a) }}
}

func sigmoid(x float64) float64 { return 1 / (1 + math.Exp(-x)) }
func silu(x float64) float64    { return x * sigmoid(x) }

func softplus(x float64) float64 { return max(x, 0) + math.Log1p(math.Exp(-math.Abs(x))) }

func siluSlope(x float64) float64 {
	s := sigmoid(x)
	return s + x*s*(1-s)
}

var definitions = [opCount]definition{
	Add:        {2, 0, func(a, b, _, _ float64, _ []float32) float64 { return a + b }},
	Sub:        {2, 0, func(a, b, _, _ float64, _ []float32) float64 { return a - b }},
	Mul:        {2, 0, func(a, b, _, _ float64, _ []float32) float64 { return a * b }},
	Div:        {2, 0, func(a, b, _, _ float64, _ []float32) float64 { return a / b }},
	Max:        {2, 0, func(a, b, _, _ float64, _ []float32) float64 { return max(a, b) }},
	AddProduct: {3, 0, func(a, b, c, _ float64, _ []float32) float64 { return a + b*c }},
	Affine:     {1, 2, func(a, _, _, _ float64, k []float32) float64 { return float64(k[0])*a + float64(k[1]) }},
	Scale:      {1, 1, func(a, _, _, _ float64, k []float32) float64 { return float64(k[0]) * a }},
	Shift:      {1, 1, func(a, _, _, _ float64, k []float32) float64 { return a + float64(k[0]) }},
	DivBy:      {1, 1, func(a, _, _, _ float64, k []float32) float64 { return a / float64(k[0]) }},
	Splat:      {1, 1, func(_, _, _, _ float64, k []float32) float64 { return float64(k[0]) }},
	AddScaled:  {2, 1, func(a, b, _, _ float64, k []float32) float64 { return a + float64(k[0])*b }},
	Blend:      {2, 2, func(a, b, _, _ float64, k []float32) float64 { return float64(k[0])*a + float64(k[1])*b }},
	AtLeast:    {1, 1, func(a, _, _, _ float64, k []float32) float64 { return max(a, float64(k[0])) }},
	AtMost:     {1, 1, func(a, _, _, _ float64, k []float32) float64 { return min(a, float64(k[0])) }},
	Abs:        unary(math.Abs),
	LeakyReLU:  {1, 1, func(a, _, _, _ float64, k []float32) float64 { return max(a, 0) + float64(k[0])*min(a, 0) }},
	Above: {1, 1, func(a, _, _, _ float64, k []float32) float64 {
		if a > float64(k[0]) {
			return 1
		}
		return 0
	}},
	Sqrt:   unary(math.Sqrt),
	Exp:    unary(math.Exp),
	Expm1:  unary(func(a float64) float64 { return math.Expm1(min(a, 80)) }),
	ExpGap: {2, 0, func(a, b, _, _ float64, _ []float32) float64 { return math.Exp(max(a-b, -60)) }},
	ExpGapOrZero: {2, 0, func(a, b, _, _ float64, _ []float32) float64 {
		if a-b <= -80 {
			return 0
		}
		return math.Exp(a - b)
	}},
	Tanh:           unary(math.Tanh),
	Sigmoid:        unary(sigmoid),
	Sin:            unary(math.Sin),
	Cos:            unary(math.Cos),
	NormalCDF:      unary(scalar.NormalCDF),
	Erf:            unary(math.Erf),
	GELU:           unary(func(a float64) float64 { return a * scalar.NormalCDF(a) }),
	TanhGELU:       unary(func(a float64) float64 { return a * sigmoid(math.Sqrt(8/math.Pi)*(a+0.044715*a*a*a)) }),
	Softplus:       unary(softplus),
	Mish:           unary(func(a float64) float64 { return a * math.Tanh(softplus(a)) }),
	SiLU:           unary(silu),
	SiLUSlope:      unary(siluSlope),
	Gate:           unary(func(a float64) float64 { return sigmoid(max(a, -60)) }),
	Gated:          {2, 0, func(a, b, _, _ float64, _ []float32) float64 { return max(a, -60) * b }},
	SiLUTangent:    {3, 0, func(a, b, c, _ float64, _ []float32) float64 { return a * (c + b*(1-c)) }},
	FiLM:           {3, 0, func(a, b, c, _ float64, _ []float32) float64 { return silu(a*b + c) }},
	FiLMSlope:      {3, 0, func(a, b, c, _ float64, _ []float32) float64 { return siluSlope(a*b + c) }},
	FiLMGain:       {3, 0, func(a, b, c, _ float64, _ []float32) float64 { return b * siluSlope(a*b+c) }},
	AddSquaredGap:  {3, 0, func(a, b, c, _ float64, _ []float32) float64 { return a + (b-c)*(b-c) }},
	AddWeightedGap: {4, 0, func(a, b, c, d float64, _ []float32) float64 { return a + (b-c)*d }},
	AddParabola: {2, 2, func(a, b, _, _ float64, k []float32) float64 {
		return a + float64(k[1])*(b-float64(k[0]))*(b-float64(k[0]))
	}},
	Line: {1, 3, func(a, _, _, _ float64, k []float32) float64 { return float64(k[1])*(a-float64(k[0])) + float64(k[2]) }},
	AddWeightedLine: {3, 3, func(a, b, c, _ float64, k []float32) float64 {
		return a + (float64(k[1])*(b-float64(k[0]))+float64(k[2]))*c
	}},
	Combine: {4, 3, func(a, b, c, d float64, k []float32) float64 {
		return float64(k[0])*a + float64(k[1])*b + float64(k[2])*c + d
	}},
	NormAffine: {3, 2, func(a, b, c, _ float64, k []float32) float64 { return (a-float64(k[0]))*float64(k[1])*b + c }},
	SquaredGaps: {4, 1, func(a, b, c, d float64, k []float32) float64 {
		m := float64(k[0])
		return (a-m)*(a-m) + (b-m)*(b-m) + (c-m)*(c-m) + (d-m)*(d-m)
	}},
	NormSiLU: {1, 3, func(a, _, _, _ float64, k []float32) float64 {
		return silu((a-float64(k[0]))*float64(k[1]) + float64(k[2]))
	}},
	BlendSquare: {2, 2, func(a, b, _, _ float64, k []float32) float64 { return float64(k[0])*a + float64(k[1])*b*b }},
	AdamStep: {3, 3, func(a, b, c, _ float64, k []float32) float64 {
		return float64(k[0])*a + float64(k[1])*b/(math.Sqrt(c)+float64(k[2]))
	}},
}
