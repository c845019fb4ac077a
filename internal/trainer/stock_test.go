package trainer

import (
	"fmt"
	"math"
	"testing"

	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/sriw-flow/sriw/graph"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/nets"
)

// plainResidual states the residual's loss in plain Gorgonia, with its own
// ops and its own Grad. The gradients are in the order of the parameters.
func plainResidual(net *nets.FiLM, x, t, target []float32) (G.VM, G.Nodes) {
	g, rows, byName := G.NewGraph(), len(t), map[string]*G.Node{}
	var weights G.Nodes
	matrix := func(name string, data []float32, cols int) *G.Node {
		return G.NewMatrix(g, tensor.Float32, G.WithName(name), G.WithValue(tensor.New(tensor.WithShape(len(data)/cols, cols), tensor.WithBacking(data))))
	}
	for _, p := range net.Parameters() {
		byName[p.Name] = matrix(p.Name, p.Data, p.Shape[len(p.Shape)-1])
		weights = append(weights, byName[p.Name])
	}
	linear := func(name string, x *G.Node) *G.Node {
		return G.Must(G.BroadcastAdd(G.Must(G.Mul(x, byName[name+".weight"])), byName[name+".bias"], nil, []byte{0}))
	}
	silu := func(x *G.Node) *G.Node { return G.Must(G.HadamardProd(x, G.Must(G.Sigmoid(x)))) }
	angles := make([]float32, rows*64)
	for i := range angles {
		angles[i] = t[i/64] * float32(math.Pow(100, float64(i%64)/63))
	}
	a := matrix("angles", angles, 64)
	e := linear("time.1", silu(linear("time.0", G.Must(G.Concat(1, G.Must(G.Sin(a)), G.Must(G.Cos(a)))))))
	h := matrix("x", x, net.Dim())
	for i := range 4 {
		scale := G.Must(G.Add(G.Must(G.Tanh(linear(fmt.Sprint("scale.", i), e))), G.NewConstant(float32(1))))
		h = silu(G.Must(G.Add(G.Must(G.HadamardProd(linear(fmt.Sprint("hidden.", i), h), scale)), linear(fmt.Sprint("shift.", i), e))))
	}
	loss := G.Must(G.Sum(G.Must(G.Square(G.Must(G.Sub(linear("out", h), matrix("target", target, net.Dim())))))))
	gradients := tu.Must(G.Grad(loss, weights...))
	return G.NewTapeMachine(g), gradients
}

func TestGradientsAgreeWithPlainGorgonia(t *testing.T) {
	net := tu.Must(nets.NewFiLM(nets.ResidualSize(2), 0))
	for i, p := range net.Parameters() {
		for j, x := range tu.Normals(uint64(i), len(p.Data)) {
			p.Data[j] += x / 20
		}
	}
	x, times, target := tu.Normals(1, 6), []float32{0.1, 0.5, 0.8}, tu.Normals(2, 6)
	ours := tu.Must(tu.Must(graph.Compile(func(g *graph.Graph) []*graph.Node {
		var weights []*graph.Node
		for _, p := range net.Parameters() {
			weights = append(weights, p.In(g))
		}
		return graph.Grad(net.Graph(g.Input(3, 2), g.Input(3, 1)).Sub(g.Input(3, 2)).Square(), weights...)
	})).Run(x, times, target))
	machine, gradients := plainResidual(net, x, times, target)
	tu.OK(t, machine.RunAll())
	for i, g := range gradients {
		tu.Close(t, ours[i], g.Value().Data().([]float32), 1e-4)
	}
}

// BenchmarkResidualStepInPlainGorgonia times the loss and its gradients alone,
// so it leaves out work that BenchmarkResidualStep includes.
func BenchmarkResidualStepInPlainGorgonia(b *testing.B) {
	machine, _ := plainResidual(tu.Must(nets.NewFiLM(nets.ResidualSize(2), 0)), tu.Normals(1, 2000), tu.Normals(2, 1000), tu.Normals(3, 2000))
	b.ReportAllocs()
	for b.Loop() {
		machine.Reset()
		tu.OK(b, machine.RunAll())
	}
}
