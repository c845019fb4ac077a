// Package scalar holds functions of one number that package math lacks.
package scalar

import "math"

// NormalCDF is Φ.
func NormalCDF(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }

// Square is x².
func Square(x float64) float64 { return x * x }

// ScoreReach returns the distance δ to an end of a score interval, δ² = t²·(stderr² + slope·δ),
// for an estimate whose variance grows at that slope as the true mean moves towards that end.
// The slope is the third cumulant over the second, as in an exponential family.
func ScoreReach(t, stderr, slope float64) float64 {
	lean := t * t * max(slope, 0) / 2
	return lean + math.Hypot(lean, t*stderr)
}

// Alike allows for the rounding of a model that does not repeat itself exactly.
func Alike(a, b float64) bool {
	return a == b || math.IsNaN(a) && math.IsNaN(b) || math.Abs(a-b) < 1e-4*(math.Abs(a)+math.Abs(b))
}
