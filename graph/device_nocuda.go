//go:build !cuda

package graph

import "github.com/sriw-flow/sriw/internal/guard/fault"

func available(d Device) error {
	if d == CUDA {
		return fault.Input("this build has no CUDA: build with -tags cuda (see docs/guides/clusters.md), or use the device cpu")
	}
	return nil
}

func releaseGPU() error { return nil }

func gpuProduct(_, _ bool) stockFunc { return nil }
