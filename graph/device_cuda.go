//go:build cuda

package graph

import (
	"gorgonia.org/cu"

	"github.com/sriw-flow/sriw/internal/guard/fault"
	_ "github.com/sriw-flow/sriw/internal/kernel/gpu" // It checks the driver before cu does.
)

// In this build Gorgonia sends its stock ops to the GPU.
func available(d Device) error {
	if d == Stock {
		return fault.Input("a build with -tags cuda cannot run stock ops on the CPU: use the device cpu or cuda")
	}
	if count, err := cu.NumDevices(); d == CUDA && (err != nil || count == 0) {
		return fault.Input("the device cuda needs an NVIDIA GPU, and the driver found none: use cpu")
	}
	return nil
}
