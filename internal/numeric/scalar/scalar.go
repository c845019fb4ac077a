// Package scalar holds functions of one number that package math lacks.
package scalar

import "math"

// NormalCDF is Φ.
func NormalCDF(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }

// Square is x².
func Square(x float64) float64 { return x * x }
