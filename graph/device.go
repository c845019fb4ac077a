package graph

import (
	"cmp"

	"github.com/sriw-flow/sriw/internal/guard/choice"
)

// Device says which ops a program runs on.
type Device string

// The devices.
const (
	// CPU runs this package's fused vector ops. It is the default.
	CPU Device = "cpu"
	// Stock runs Gorgonia's own ops on the CPU wherever an op has a twin made
	// of them. It is many times slower, and serves as a check on the other.
	Stock Device = "stock"
	// CUDA runs matrix products on an NVIDIA GPU, and the rest on the CPU. It needs the build tag cuda.
	CUDA Device = "cuda"
)

var device = CPU

// SetDevice chooses the device of all programs compiled from now on.
// Choosing another than CUDA frees what the process holds on the GPU.
func SetDevice(d Device) error {
	if err := cmp.Or(choice.Check("device", d, CPU, Stock, CUDA), available(d)); err != nil {
		return err
	}
	building.Lock()
	defer building.Unlock()
	device = d
	if d == CUDA {
		return nil
	}
	return releaseGPU()
}
