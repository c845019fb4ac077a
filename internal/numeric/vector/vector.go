// Package vector holds float64 measures of float32 states.
package vector

// SquaredDistance returns ‖a − b‖².
func SquaredDistance(a, b []float32) (sum float64) {
	for j, x := range a {
		gap := float64(x) - float64(b[j])
		sum += gap * gap
	}
	return sum
}
