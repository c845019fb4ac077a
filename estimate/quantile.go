package estimate

// Quantile is the estimate of the least value that f is at or below with the probability Q.
type Quantile struct {
	Q        float64 `json:"q"`
	Estimate float64 `json:"estimate"`
	// CI95 is nil if too few samples lie on one side.
	CI95 *[2]float64 `json:"ci95"`
}
