//go:build cuda

package graph_test

import (
	"errors"
	"flag"
	"runtime"
	"sync"
	"testing"
	"time"

	"gorgonia.org/gorgonia"

	"github.com/sriw-flow/sriw/graph"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

var ownMachine = flag.Bool("gorgonia", false, "start Gorgonia's own CUDA machine, which the stand-in driver must refuse")

// layer compiles a layer and its gradients, whose products have each factor transposed in turn.
func layer(rows int) *graph.Program {
	return tu.Must(graph.Compile(func(g *graph.Graph) []*graph.Node {
		x, w := g.Input(rows, 5), g.Input(5, 7)
		y := x.MatMul(w).Tanh()
		return append(graph.Grad(y.Square().Reshape(rows*7).Sum(0), x, w), y)
	}))
}

// The second round must make a new context, since the first ends by freeing its own.
func TestSixteenThreadsShareTheGPU(t *testing.T) {
	for range 2 {
		inputs := func(i int) [][]float32 { return [][]float32{tu.Normals(1, (2+i)*5), tu.Normals(2, 5*7)} }
		got, want, errs := make([][][]float32, 16), make([][][]float32, 16), make([]error, 16)
		for i := range want {
			want[i] = tu.Must(layer(2 + i).Run(inputs(i)...))
		}
		tu.OK(t, graph.SetDevice(graph.CUDA))
		var group sync.WaitGroup
		for i := range got {
			group.Go(func() {
				program := layer(2 + i)
				for run := 0; run < 20 && errs[i] == nil; run++ {
					got[i], errs[i] = program.Run(inputs(i)...)
				}
			})
		}
		group.Wait()
		tu.OK(t, errors.Join(errs...))
		tu.OK(t, graph.SetDevice(graph.CPU))
		for i := range got {
			for j := range want[i] {
				tu.Close(t, got[i][j], want[i][j], 1e-4)
			}
		}
	}
}

// This shows that the stand-in driver notices a call with no current context: .ci/cuda expects it to end the process.
func TestGorgoniasOwnMachine(t *testing.T) {
	if !*ownMachine {
		t.Skip("it needs -gorgonia")
	}
	g := gorgonia.NewGraph()
	a := gorgonia.NewMatrix(g, gorgonia.Float32, gorgonia.WithShape(2, 2), gorgonia.WithInit(gorgonia.Ones()))
	tu.Must(gorgonia.Mul(a, a))
	// It starts cuBLAS on another goroutine, which could otherwise happen to get this thread and its context.
	runtime.LockOSThread()
	machine := gorgonia.NewTapeMachine(g)
	time.Sleep(10 * time.Second)
	t.Fatalf("the driver did not refuse the %T", machine)
}
