package nets

import "slices"

// Logits returns log(w_k·p_k(x)) for each component k, for each row of x. Their softmax is the components' posterior.
func (m *Mixture) Logits(x []float32) (logits []float64) {
	for row := range slices.Chunk(x, m.Dim()) {
		logits = append(logits, m.components(row, m.spec.Path.At(1))...)
	}
	return logits
}
