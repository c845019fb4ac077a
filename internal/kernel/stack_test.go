package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// stackAt returns a stack's outputs in float64.
func stackAt(layers []StackLayer, h []float64) []float64 {
	for _, l := range layers {
		next := make([]float64, len(l.Bias))
		for j := range next {
			next[j] = float64(l.Bias[j])
			for i, x := range h {
				next[j] += x * float64(l.Weight[i*len(next)+j])
			}
			if l.Scale != nil {
				next[j] = silu(next[j]*float64(l.Scale[j]) + float64(l.Shift[j]))
			}
		}
		h = next
	}
	return h
}

func TestStackMatchesFiniteDifferences(t *testing.T) {
	const d, rows, step = 3, 83, 1e-6
	rng, widths := rand.New(rand.NewPCG(1, 2)), []int{d, 9, 7, d}
	var layers []StackLayer
	for i, out := range widths[1:] {
		weight := normals(rng, widths[i]*out, 0.5)
		layers = append(layers, StackLayer{weight, normals(rng, out, 1), normals(rng, out, 1), normals(rng, out, 1)})
	}
	layers[2].Scale, layers[2].Shift = nil, nil
	x := normals(rng, rows*d, 1)
	onEachBackend(t, func(t *testing.T) {
		s, values, traces := NewStack(widths), make([]float32, rows*d), make([]float32, rows)
		s.Load(layers)
		s.Evaluate(values, traces, x)
		for row, got := range traces {
			point := []float64{float64(x[row*d]), float64(x[row*d+1]), float64(x[row*d+2])}
			trace := 0.0
			for axis, want := range stackAt(layers, point) {
				moved := slices.Clone(point)
				moved[axis] += step
				trace += (stackAt(layers, moved)[axis] - want) / step
				if value := values[row*d+axis]; !near(value, want, 1e-5*(1+math.Abs(want))) {
					t.Fatalf("row %d has the value %v, want %v", row, value, want)
				}
			}
			if !near(got, trace, 1e-4*(1+math.Abs(trace))) {
				t.Fatalf("row %d has the trace %v, want %v", row, got, trace)
			}
		}
	})
}

func TestFusedStackEqualsSeparateSteps(t *testing.T) {
	const rows = 37
	rng := rand.New(rand.NewPCG(1, 2))
	onEachBackend(t, func(t *testing.T) {
		for i := range active.layers {
			d := i + 1
			widths, x := []int{d, 8, 24, 16, d}, normals(rng, rows*d, 1)
			var layers []StackLayer
			for i, out := range widths[1:] {
				weight := normals(rng, widths[i]*out, 0.5)
				layers = append(layers, StackLayer{weight, normals(rng, out, 1), normals(rng, out, 1), normals(rng, out, 1)})
			}
			layers[3].Scale, layers[3].Shift = nil, nil
			results := func(b backend) []float32 {
				defer func(b *backend) { active = b }(active)
				active = &b
				s, out := NewStack(widths), make([]float32, rows*(d+1))
				if (s.fused == nil) != (b.layers == nil) {
					t.Fatal("the stack takes the wrong way")
				}
				s.Load(layers)
				s.Evaluate(out[:rows*d], out[rows*d:], x)
				return out
			}
			separate := *active
			separate.layers = nil
			if got, want := results(*active), results(separate); !slices.Equal(got, want) {
				t.Errorf("in %d dimensions it gives %v, want %v", d, got, want)
			}
		}
	})
}

func TestPackedColumnsEqualGemm(t *testing.T) {
	const m, n, k = 7, 75, blockDepth + 3
	rng := rand.New(rand.NewPCG(1, 2))
	a, b, bias := normals(rng, m*k, 1), Operand{normals(rng, k*n, 1), true}, View{Data: normals(rng, n, 1)}
	onEachBackend(t, func(t *testing.T) {
		got, want, packed := make([]float32, m*n), make([]float32, m*n), Pack(b, k, n)
		Gemm(want, Operand{Data: a}, b, bias, m, n, k)
		packed.Multiply(View{got, n}, View{a, k}, bias, m, Panel(), n)
		packed.Multiply(View{got, n}, View{a, k}, bias, m, 0, Panel())
		if !slices.Equal(got, want) {
			t.Error("the packed product differs")
		}
	})
}
