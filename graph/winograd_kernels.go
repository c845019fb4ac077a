package graph

import (
	"runtime"
	"sync"
	"weak"

	"github.com/sriw-flow/sriw/internal/kernel"
)

// winogradKernels holds G·w·Gᵀ: a matrix [in, out] for each point.
type winogradKernels [tilePoints]*kernel.Packed

// transformed holds the kernels of each constant for as long as some op keeps them.
var transformed = struct {
	sync.Mutex
	byKey map[packKey]weak.Pointer[winogradKernels]
}{byKey: map[packKey]weak.Pointer[winogradKernels]{}}

func sharedKernels(key packKey, w []float32) *winogradKernels {
	transformed.Lock()
	defer transformed.Unlock()
	kernels := transformed.byKey[key].Value()
	if kernels == nil {
		kernels = transformKernels(w, key.k, key.n)
		transformed.byKey[key] = weak.Make(kernels)
		runtime.AddCleanup(kernels, forgetKernels, key)
	}
	return kernels
}

func forgetKernels(key packKey) {
	transformed.Lock()
	defer transformed.Unlock()
	if transformed.byKey[key].Value() == nil {
		delete(transformed.byKey, key)
	}
}

// timesG returns G·[a b c]ᵀ.
func timesG(a, b, c float64) [tileReach]float64 {
	return [...]float64{a / 4, (a + b + c) * (-1.0 / 6), (a - b + c) * (-1.0 / 6),
		(a + 2*b + 4*c) * (1.0 / 24), (a - 2*b + 4*c) * (1.0 / 24), c}
}

func transformKernels(w []float32, in, out int) *winogradKernels {
	stride := in*out + kernel.Lanes
	planes := make([]float32, tilePoints*stride)
	for pair := range in * out {
		var rows [3][tileReach]float64
		for r := range rows {
			taps := w[9*pair+3*r:]
			rows[r] = timesG(float64(taps[0]), float64(taps[1]), float64(taps[2]))
		}
		for j := range tileReach {
			for i, x := range timesG(rows[0][j], rows[1][j], rows[2][j]) {
				planes[(i*tileReach+j)*stride+pair] = float32(x)
			}
		}
	}
	kernels := new(winogradKernels)
	for p := range kernels {
		kernels[p] = kernel.Pack(kernel.Operand{Data: planes[p*stride:], Transposed: true}, in, out)
	}
	return kernels
}
