//go:build cuda

package gpu

// #cgo CFLAGS: -I/usr/local/cuda/include
// #cgo LDFLAGS: -L/usr/local/cuda/lib64 -lcuda
// #include <cuda.h>
import "C"

import (
	"fmt"
	"os"
)

func init() {
	if status := C.cuInit(0); status != C.CUDA_SUCCESS {
		fmt.Fprintf(os.Stderr, "sriw: this build needs an NVIDIA GPU, and the driver found none (CUDA error %d): build without -tags cuda\n", int(status))
		os.Exit(1)
	}
}
