//go:build cuda

package graph

import (
	"fmt"

	"gorgonia.org/cu"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/kernel/gpu"
)

// In this build Gorgonia sends its stock ops to the GPU, where each machine makes a context of its own and never
// makes it current on the thread that calls cuBLAS. So no program of this build holds a stock op.
func available(d Device) error {
	if d == Stock {
		return fault.Input("a build with -tags cuda cannot run stock ops on the CPU: use the device cpu or cuda")
	}
	if count, err := cu.NumDevices(); d == CUDA && (err != nil || count == 0) {
		return fault.Input("the device cuda needs an NVIDIA GPU, and the driver found none: use cpu")
	}
	return nil
}

func releaseGPU() error { return gpu.Release() }

// gpuProduct is the twin of a product that calls cuBLAS. To Gorgonia it is one more op on the CPU.
func gpuProduct(transposeA, transposeB bool) stockFunc {
	return func(in []*gorgonia.Node) *gorgonia.Node {
		m, k, n := in[0].Shape()[0], in[0].Shape()[1], in[1].Shape()[1]
		if transposeA {
			m, k = k, m
		}
		if transposeB {
			n = in[1].Shape()[0]
		}
		// The name holds all of its parameters, so it needs no serial number.
		o := op{name: fmt.Sprintf("GPUProduct(%t, %t)", transposeA, transposeB), forward: func(out []float32, in [][]float32) {
			if err := gpu.Product(out, in[0], in[1], m, n, k, transposeA, transposeB); err != nil {
				panic(err) // Do turns it into the run's error.
			}
		}}
		return must(gorgonia.ApplyOp(o.instance(make([]*Node, len(in)), tensor.Shape{m, n}, 0), in...))
	}
}
