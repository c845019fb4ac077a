package graph

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sriw-flow/sriw/internal/kernel"
	"github.com/sriw-flow/sriw/internal/testing/testutil"
)

func gaussians(seed uint64, n int, scale float64) []float32 {
	rng, x := rand.New(rand.NewPCG(seed, 1)), make([]float32, n)
	for i := range x {
		x[i] = float32(scale * rng.NormFloat64())
	}
	return x
}

// agreeOnAllBackends builds a fused op and its plain form, and compares their values and their gradients in x.
// It also checks that the last of x's rows has the same value alone.
func agreeOnAllBackends(t *testing.T, shape []int, tolerance float64, fused, plain func(x *Node) *Node) {
	t.Helper()
	defer func(name string) { testutil.OK(t, kernel.Use(name)) }(kernel.Active())
	data := gaussians(1, size(shape), 1)
	run := func(f func(x *Node) *Node, rows int) [][]float32 {
		p := testutil.Must(Compile(func(g *Graph) []*Node {
			x := g.Input(append([]int{rows}, shape[1:]...)...)
			y := f(x)
			return []*Node{y, VJP(y, g.Bind(gaussians(2, size(y.shape), 1), y.shape...), x)[0]}
		}))
		return testutil.Must(p.Run(data[len(data)-rows*size(shape[1:]):]))
	}
	want := run(plain, shape[0])
	for _, name := range kernel.Backends() {
		testutil.OK(t, kernel.Use(name))
		got, alone := run(fused, shape[0]), run(fused, 1)[0]
		testutil.Close(t, got[0], want[0], tolerance)
		testutil.Close(t, got[1], want[1], tolerance)
		if !slices.Equal(alone, got[0][len(got[0])-len(alone):]) {
			t.Errorf("on %s, a row of shape %v depends on its position", name, shape)
		}
	}
}

func TestWinogradAtAnyPosition(t *testing.T) {
	for _, c := range []struct {
		shape, before, after []int
		out                  int
	}{
		{[]int{6, 16, 28, 28}, []int{1, 1}, []int{1, 1}, 16},
		{[]int{3, 64, 7, 7}, []int{1, 1}, []int{1, 1}, 32},
		{[]int{2, 16, 15, 9}, []int{0, 2}, []int{0, 2}, 48},
		{[]int{2, 32, 5, 8}, []int{3, 0}, []int{0, 0}, 16},
	} {
		in := c.shape[1]
		w, bias := gaussians(3, c.out*in*9, 1/math.Sqrt(float64(9*in))), gaussians(4, c.out, 1)
		window := Window{Before: c.before, After: c.after}
		agreeOnAllBackends(t, c.shape, 5e-5, func(x *Node) *Node {
			kernels := x.graph.Constant(w, c.out, in, 3, 3)
			if newWinograd(newConvolution("Conv", x, kernels, window, false)) == nil {
				t.Errorf("shape %v goes the direct way", c.shape)
			}
			return x.Conv(kernels, x.graph.Bind(bias, c.out), window)
		}, func(x *Node) *Node {
			return x.Conv(x.graph.Bind(w, c.out, in, 3, 3), x.graph.Bind(bias, c.out), window)
		})
	}
}

func TestNormSiLUAtAnyPosition(t *testing.T) {
	for _, pixels := range []int{1, 5, 49} {
		scale, shift := gaussians(3, 6, 1), gaussians(4, 6, 1)
		agreeOnAllBackends(t, []int{3, 6, pixels}, 2e-4, func(x *Node) *Node {
			return x.Affine(1, 30).NormSiLU(3*pixels, 1e-5, x.graph.Bind(scale, 6, 1), x.graph.Bind(shift, 6, 1))
		}, func(x *Node) *Node {
			y := x.Reshape(-1, 3*pixels).Normalize(1, 1e-5).Reshape(x.shape...)
			return y.MulAdd(x.graph.Bind(scale, 6, 1), x.graph.Bind(shift, 6, 1)).SiLU()
		})
	}
}

func TestAttentionOfViewsAtAnyPosition(t *testing.T) {
	const heads = 2
	for _, c := range []struct{ tokens, depth int }{{5, 3}, {70, 16}} {
		agreeOnAllBackends(t, []int{2, c.tokens, 3, heads, c.depth}, 1e-5, func(x *Node) *Node {
			view := func(i int) View {
				row := 3 * heads * c.depth
				return View{x, i * heads * c.depth, []int{x.Dim(0), heads, c.tokens, c.depth}, []int{c.tokens * row, c.depth, row, 1}}
			}
			return AttentionOfViews(view(0), view(1), view(2), 0.3)
		}, func(x *Node) *Node {
			part := func(i int) *Node {
				return x.Slice(2, i, i+1).Reshape(-1, c.tokens, heads, c.depth).Transpose(0, 2, 1, 3)
			}
			return part(0).MatMul(part(1).Transpose()).Scale(0.3).Softmax().MatMul(part(2)).Transpose(0, 2, 1, 3)
		})
	}
}

func TestLayerNormAtAnyPosition(t *testing.T) {
	for _, c := range []struct {
		shape []int
		scale float64
	}{{[]int{3, 49, 128}, 1}, {[]int{40, 1, 96}, 1}, {[]int{2, 3, 32}, 1e25}} {
		length := c.shape[2]
		shift := gaussians(4, length, 1)
		for _, perRow := range []bool{false, true} {
			with := func(f func(x, scale, shift *Node) *Node) func(*Node) *Node {
				return func(x *Node) *Node {
					scale := x.graph.Bind(shift, length)
					if perRow {
						scale = x.Slice(1, 0, 1)
					}
					return f(x.Affine(c.scale, 10*c.scale).StopGradient().Add(x), scale, x.graph.Bind(shift, length))
				}
			}
			agreeOnAllBackends(t, c.shape, 1e-4,
				with(func(x, scale, shift *Node) *Node { return x.LayerNorm(1e-5, scale, shift) }),
				with(func(x, scale, shift *Node) *Node { return x.Normalize(-1, 1e-5).MulAdd(scale, shift) }))
		}
	}
}
