package graph_test

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"
	"testing"

	"github.com/sriw-flow/sriw/flow"
	. "github.com/sriw-flow/sriw/graph"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

// builder makes networks whose weights are seeded, and the same for every batch.
type builder struct {
	g    *Graph
	seed uint64
}

func (b *builder) weights(shape ...int) *Node {
	b.seed++
	w := tu.Normals(b.seed, elements(shape))
	for i := range w {
		w[i] /= float32(math.Sqrt(float64(len(w) / shape[0])))
	}
	return b.g.Bind(w, shape...)
}

func (b *builder) conv(x *Node, channels, stride int) *Node {
	window := Window{Strides: []int{stride, stride}, Before: []int{1, 1}, After: []int{1, 1}}
	return x.Conv(b.weights(channels, x.Dim(1), 3, 3), b.weights(channels), window)
}

func (b *builder) residual(x *Node) *Node {
	h := x
	for range 2 {
		h = h.Reshape(x.Dim(0), 4, -1).Normalize(2, 1e-5).Reshape(x.Shape()...)
		h = b.conv(h.MulAdd(b.weights(x.Dim(1), 1, 1), b.weights(x.Dim(1), 1, 1)).SiLU(), x.Dim(1), 1)
	}
	return x.Add(h)
}

// unet takes images of one channel, whose side is a multiple of 4.
func (b *builder) unet(x *Node, width int) *Node {
	top := b.residual(b.conv(x, width, 1))
	middle := b.residual(b.conv(top, 2*width, 2))
	h := b.residual(middle.AveragePool([]int{2, 2}, Window{Strides: []int{2, 2}}))
	h = b.residual(b.conv(Concat(1, h.Resize(Nearest, middle.Shape()[2:]...), middle), 2*width, 1))
	h = h.ConvTranspose(b.weights(2*width, width, 2, 2), b.weights(width), Window{Strides: []int{2, 2}})
	return b.conv(b.residual(b.conv(Concat(1, h, top), width, 1)), 1, 1)
}

// transformer takes [batch, tokens, width], and has four heads.
func (b *builder) transformer(x *Node, layers int) *Node {
	width := x.Dim(2)
	linear := func(h *Node, out int) *Node { return h.Linear(b.weights(out, h.Dim(-1)).Transpose(), b.weights(out)) }
	norm := func(h *Node) *Node { return h.Normalize(-1, 1e-5).MulAdd(b.weights(width), b.weights(width)) }
	heads := func(h *Node) *Node { return linear(h, width).Reshape(x.Dim(0), x.Dim(1), 4, -1).Transpose(0, 2, 1, 3) }
	for range layers {
		h := norm(x)
		h = Attention(heads(h), heads(h), heads(h), nil, 2/math.Sqrt(float64(width)))
		x = x.Add(linear(h.Transpose(0, 2, 1, 3).Reshape(x.Shape()...), width))
		x = x.Add(linear(linear(norm(x), 4*width).GELU(), width))
	}
	return x
}

func compileNetwork(f func(b *builder, x *Node) *Node, gradient bool, shape ...int) *Program {
	return tu.Must(Compile(func(g *Graph) []*Node {
		x := g.Input(shape...)
		y := f(&builder{g: g}, x)
		if gradient {
			return append(Grad(y.Square(), x), y)
		}
		return []*Node{y}
	}))
}

func TestNetworksDoNotDependOnTheBatch(t *testing.T) {
	network := func(b *builder, x *Node) *Node {
		return b.transformer(b.unet(x, 4).Reshape(x.Dim(0), 12, 12), 1).MaxPool([]int{2}, Window{}).Softmax()
	}
	const batch, length = 7, 12 * 12
	x := tu.Normals(1, batch*length)
	tu.EachKernel(t, func(t *testing.T) {
		all, one := tu.Must(compileNetwork(network, true, batch, 1, 12, 12).Run(x)), compileNetwork(network, true, 1, 1, 12, 12)
		for row := range batch {
			for i, alone := range tu.Must(one.Run(x[row*length:][:length])) {
				if !slices.Equal(alone, all[i][row*len(alone):][:len(alone)]) {
					t.Fatalf("output %d of row %d differs between a batch and a run alone", i, row)
				}
			}
		}
	})
}

// A field on 3×3 images: the heat equation, which is a convolution with the Laplacian.
func ExampleNode_Conv() {
	laplacian := []float32{0, 1, 0, 1, -4, 1, 0, 1, 0}
	same := Window{Before: []int{1, 1}, After: []int{1, 1}}
	field := flow.FromGraph(9, func(x, _ *Node) *Node {
		w := x.Graph().Bind(laplacian, 1, 1, 3, 3) // [out, in, height, width]
		return x.Reshape(-1, 1, 3, 3).Conv(w, nil, same).Reshape(-1, 9)
	})
	v := make([]float32, 9)
	err := field.Velocity(context.Background(), v, []float32{1, 0, 0, 0, 0, 0, 0, 0, 2}, []float32{0})
	fmt.Println(v, err)
	// Output: [-4 1 0 1 0 2 0 2 -8] <nil>
}

func benchmarkNetwork(b *testing.B, f func(b *builder, x *Node) *Node, shape ...int) {
	for _, gradient := range []bool{false, true} {
		b.Run(fmt.Sprint("gradient=", gradient), func(b *testing.B) {
			p, x := compileNetwork(f, gradient, shape...), tu.Normals(1, elements(shape))
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			tu.Must(p.Run(x))
			runtime.ReadMemStats(&after)
			for b.Loop() {
				tu.Must(p.Run(x))
			}
			b.ReportMetric(float64(after.TotalAlloc-before.TotalAlloc)/1e6, "MB-held")
		})
	}
}

func BenchmarkUNet(b *testing.B) {
	benchmarkNetwork(b, func(b *builder, x *Node) *Node { return b.unet(x, 32) }, 16, 1, 28, 28)
}

func BenchmarkTransformer(b *testing.B) {
	benchmarkNetwork(b, func(b *builder, x *Node) *Node { return b.transformer(x, 4) }, 16, 64, 128)
}

func BenchmarkConv(b *testing.B) {
	for _, c := range [][2]int{{32, 28}, {64, 14}, {128, 7}} {
		b.Run(fmt.Sprintf("%dx%dx%[2]d", c[0], c[1]), func(b *testing.B) {
			shape := []int{16, c[0], c[1], c[1]}
			p := compileNetwork(func(b *builder, x *Node) *Node { return b.conv(x, c[0], 1) }, false, shape...)
			x := tu.Normals(1, elements(shape))
			for b.Loop() {
				tu.Must(p.Run(x))
			}
			b.ReportMetric(float64(2*9*c[0]*len(x)*b.N)/float64(b.Elapsed().Nanoseconds()), "GFLOP/s")
		})
	}
}

// BenchmarkCompile should take a time in proportion to the layers.
func BenchmarkCompile(b *testing.B) {
	for _, layers := range []int{8, 32, 128} {
		b.Run(fmt.Sprint(layers), func(b *testing.B) {
			for b.Loop() {
				compileNetwork(func(b *builder, x *Node) *Node { return b.transformer(x, layers) }, true, 2, 4, 8)
			}
		})
	}
}
