package graph_test

import (
	"math"
	"runtime"
	"slices"
	"testing"

	. "github.com/sriw-flow/sriw/graph"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

// same is true within a relative error, with a floor. An infinity or a NaN must be matched.
func same(got float32, want, floor float64) bool {
	if rounded := float32(want); rounded != rounded || math.IsInf(float64(rounded), 0) {
		return got == rounded || got != got && rounded != rounded
	}
	return math.Abs(float64(got)-want) <= 3e-6*math.Abs(want)+floor
}

func TestFunctionsHoldOverTheWholeRange(t *testing.T) {
	x := []float32{0, nan, posInf}
	for _, size := range []float32{1e-20, 1e-4, 0.3, 1, 2.5, 4.1, 9, 19, 50, 85, 200, 9999, 10001, 6.3e5, 1e9, 1e30} {
		x = append(x, size, -size)
	}
	softplus := func(x float64) float64 { return max(x, 0) + math.Log1p(math.Exp(-math.Abs(x))) }
	tanhGELU := func(x float64) float64 { return x * (1 + math.Tanh(0.7978845608*(x+0.044715*x*x*x))) / 2 }
	elu := func(x float64) float64 { return max(x, 0) + 2*math.Expm1(min(x, 0)) }
	cases := map[string]struct {
		op    func(*Node) *Node
		want  func(float64) float64
		floor float64
		atEnd bool // whether it has a value at −∞ in every implementation
	}{
		"Exp":       {(*Node).Exp, math.Exp, 1e-37, true},
		"Tanh":      {(*Node).Tanh, math.Tanh, 0, true},
		"Erf":       {(*Node).Erf, math.Erf, 0, true},
		"Abs":       {(*Node).Abs, math.Abs, 0, true},
		"Sin":       {(*Node).Sin, math.Sin, 5e-7, true},
		"Cos":       {(*Node).Cos, math.Cos, 5e-7, true},
		"Softplus":  {(*Node).Softplus, softplus, 1e-37, true},
		"Sigmoid":   {(*Node).Sigmoid, func(x float64) float64 { return 1 / (1 + math.Exp(-x)) }, 1e-37, true},
		"SiLU":      {(*Node).SiLU, func(x float64) float64 { return x / (1 + math.Exp(-x)) }, 1e-20, false},
		"Mish":      {(*Node).Mish, func(x float64) float64 { return x * math.Tanh(softplus(x)) }, 1e-20, false},
		"GELU":      {(*Node).GELU, func(x float64) float64 { return x * (1 + math.Erf(x/math.Sqrt2)) / 2 }, 1e-6, false},
		"TanhGELU":  {(*Node).TanhGELU, tanhGELU, 1e-9, false},
		"AtLeast":   {func(n *Node) *Node { return n.AtLeast(0).AtMost(6) }, func(x float64) float64 { return min(max(x, 0), 6) }, 0, true},
		"ELU":       {func(n *Node) *Node { return n.ELU(2) }, elu, 0, true},
		"LeakyReLU": {func(n *Node) *Node { return n.LeakyReLU(0.25) }, func(x float64) float64 { return max(x, x/4) }, 0, true},
		"Pow 3":     {func(n *Node) *Node { return n.Pow(3) }, func(x float64) float64 { return x * x * x }, 1e-37, true},
		"Pow −5":    {func(n *Node) *Node { return n.Pow(-5) }, func(x float64) float64 { return 1 / (x * x * x * x * x) }, 1e-37, true},
	}
	tu.EachKernel(t, func(t *testing.T) {
		for name, c := range cases {
			x := x
			if c.atEnd {
				x = append(slices.Clone(x), negInf)
			}
			out := evaluate(t, func(g *Graph) []*Node {
				in := g.Input(len(x))
				return append(Grad(c.op(in), in), c.op(in))
			}, x)
			for i, a := range x {
				want := c.want(float64(a))
				if !same(out[1][i], want, c.floor) {
					t.Errorf("%s(%v) = %v, want %v", name, a, out[1][i], want)
				}
				if slope := out[0][i]; a*0 == 0 && float32(want)*0 == 0 && slope*0 != 0 {
					t.Errorf("%s has the slope %v at %v", name, slope, a)
				}
			}
		}
	})
}

func TestInfinitiesAndNaNs(t *testing.T) {
	zero := func(x *Node) *Node { return x.Graph().Full(0, 1) }
	root := func(x *Node) *Node { return Where(x.Greater(zero(x)), x.Sqrt().Mul(x), x.Exp()) }
	slope := func(f func(*Node) *Node) func(*Node) *Node { return func(x *Node) *Node { return Grad(f(x), x)[0] } }
	pairs := func(f func(a, b *Node) *Node) func(*Node) *Node {
		return func(x *Node) *Node { return f(x.Slice(0, 0, 4), x.Slice(0, 4, 8)) }
	}
	compared := []float32{posInf, nan, 1, 2, posInf, 1, nan, 1}
	cases := map[string]struct {
		f       func(x *Node) *Node
		x, want []float32
	}{
		"Softmax with −∞":  {(*Node).Softmax, []float32{negInf, 1e30, 1e30}, []float32{0, 0.5, 0.5}},
		"Softmax of −∞":    {(*Node).Softmax, []float32{negInf, negInf}, []float32{nan, nan}},
		"Softmax with NaN": {(*Node).Softmax, []float32{1, nan}, []float32{nan, nan}},
		"LogSoftmax":       {func(x *Node) *Node { return x.LogSoftmax(0) }, []float32{0, -1000, negInf}, []float32{0, -1000, negInf}},
		"Max": {func(x *Node) *Node { return x.Reshape(2, 2).Max(1) },
			[]float32{1, nan, negInf, negInf}, []float32{nan, negInf}},
		"Max of equals":     {slope(func(x *Node) *Node { return x.Max(0) }), []float32{1, 2, 2}, []float32{0, 1, 0}},
		"Maximum":           {pairs((*Node).Maximum), compared, []float32{posInf, nan, nan, 2}},
		"Greater":           {pairs((*Node).Greater), compared, []float32{0, 0, 0, 1}},
		"GreaterOrEqual":    {pairs((*Node).GreaterOrEqual), compared, []float32{1, 0, 0, 1}},
		"Equal":             {pairs((*Node).Equal), compared, []float32{1, 0, 0, 0}},
		"Where":             {root, []float32{-1000, 0, 400}, []float32{0, 1, 8000}},
		"Where's slope":     {slope(root), []float32{-1000, 0, 400}, []float32{0, 1, 30}},
		"Where's curvature": {slope(slope(root)), []float32{-1000, 0, 400}, []float32{0, 1, 0.0375}},
	}
	tu.EachKernel(t, func(t *testing.T) {
		for name, c := range cases {
			got := evaluate(t, func(g *Graph) []*Node { return []*Node{c.f(g.Input(len(c.x)))} }, c.x)[0]
			if !slices.EqualFunc(got, c.want, func(a, b float32) bool { return same(a, float64(b), 0) }) {
				t.Errorf("%s gives %v, want %v", name, got, c.want)
			}
		}
	})
}

func TestBadLayersAreNamed(t *testing.T) {
	conv := func(w Window, weights ...int) func(x *Node) *Node {
		return func(x *Node) *Node { return x.Conv(x.Graph().Input(weights...), nil, w) }
	}
	for words, f := range map[string]func(x *Node) *Node{
		"cannot apply weights": conv(Window{Groups: 2}, 4, 4, 3, 3),
		"of one rank":          conv(Window{}, 4, 4, 3),
		"leaves nothing":       conv(Window{}, 4, 4, 6, 3),
		"for Strides":          conv(Window{Strides: []int{2}}, 4, 4, 3, 3),
		"the work space":       conv(Window{Before: []int{1 << 14, 1 << 14}}, 4, 4, 3, 3),
		"only padding":         func(x *Node) *Node { return x.MaxPool([]int{2, 2}, Window{Before: []int{2, 0}}) },
		"each axis":            func(x *Node) *Node { return x.Transpose(0, 1, 1, 2) },
		"the index 5":          func(x *Node) *Node { return x.Take(-1, []int{5}) },
		"not \"bilinear\"":     func(x *Node) *Node { return x.Resize("bilinear", 8, 8) },
		"cannot match queries": func(x *Node) *Node { return Attention(x, x.Slice(-1, 0, 2), x, nil, 1) },
	} {
		_, err := Compile(func(g *Graph) []*Node { return []*Node{f(g.Input(2, 4, 5, 5))} })
		tu.Refused(t, err, words)
	}
	p := tu.Must(Compile(func(g *Graph) []*Node { return []*Node{g.Full(7, 3, 2).Lookup(g.Input(1))} }))
	for _, index := range []float32{-1, 3, 0.5, nan, posInf} {
		_, err := p.Run([]float32{index})
		tu.Refused(t, err, "a whole number from 0 to 2")
		if !fault.IsInput(err) {
			t.Errorf("%v is not marked as bad input", err)
		}
	}
	tu.Close(t, tu.Must(p.Run([]float32{2}))[0], []float32{7, 7}, 0)
}

func TestWhatNeverRunsTakesNoMemory(t *testing.T) {
	const side = 1 << 10
	weights, x := make([]float32, side*side), make([]float32, side)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	evaluate(t, func(g *Graph) []*Node {
		g.Full(1, 1<<30)
		in := g.Input(1, side)
		return Grad(in.MatMul(g.Bind(weights, side, side).Transpose()).Tanh(), in)
	}, x)
	runtime.ReadMemStats(&after)
	if taken := after.TotalAlloc - before.TotalAlloc; taken >= 4*side*side {
		t.Errorf("the program took %d bytes, enough for a copy of its weights", taken)
	}
}

func TestATransposeThatIsSkippedKeepsItsGradient(t *testing.T) {
	out := evaluate(t, func(g *Graph) []*Node {
		w := g.Bind([]float32{1, 2, 3, 4}, 2, 2).Transpose()
		y := g.Input(1, 2).MatMul(w)
		return append(Grad(y, w), y)
	}, []float32{5, 6})
	tu.Close(t, slices.Concat(out...), []float32{5, 5, 6, 6, 17, 39}, 0)
}
