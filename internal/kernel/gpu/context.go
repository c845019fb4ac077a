//go:build cuda

package gpu

// #cgo LDFLAGS: -lcublas
// #include <cuda.h>
// #include <cublas_v2.h>
import "C"

import (
	"errors"
	"fmt"
	"runtime"
	"sync"
)

// session is all that the process holds on the GPU. Its zero value holds nothing.
type session struct {
	device  C.CUdevice
	context C.CUcontext
	blas    C.cublasHandle_t
	a, b, c buffer
}

var (
	turn sync.Mutex // guards held
	held session
)

// use calls f on a thread whose current context is the session's, which it retains if need be.
// A context is current for a thread, not for a goroutine, so the goroutine must stay on its thread. The caller holds turn.
func (s *session) use(f func() error) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if s.context == nil {
		if err := s.retain(); err != nil {
			return err
		}
	}
	if err := driverError("making the context current", C.cuCtxSetCurrent(s.context)); err != nil {
		return err
	}
	defer C.cuCtxSetCurrent(nil)
	return f()
}

// retain takes the first GPU's primary context, which is the one that cuBLAS and other libraries expect.
func (s *session) retain() error {
	var device C.CUdevice
	if err := driverError("finding the GPU", C.cuDeviceGet(&device, 0)); err != nil {
		return err
	}
	var context C.CUcontext
	if err := driverError("making a context", C.cuDevicePrimaryCtxRetain(&context, device)); err != nil {
		return err
	}
	s.device, s.context = device, context
	return nil
}

// Release frees the context and all that is in it. A later product makes a new one.
func Release() error {
	turn.Lock()
	defer turn.Unlock()
	if held.context == nil {
		return nil
	}
	err := held.use(func() error {
		err := errors.Join(held.a.free(), held.b.free(), held.c.free())
		if held.blas == nil {
			return err
		}
		return errors.Join(err, blasError("closing cuBLAS", C.cublasDestroy(held.blas)))
	})
	err = errors.Join(err, driverError("freeing the context", C.cuDevicePrimaryCtxRelease(held.device)))
	held = session{}
	return err
}

func driverError(doing string, status C.CUresult) error {
	switch status {
	case C.CUDA_SUCCESS:
		return nil
	case C.CUDA_ERROR_OUT_OF_MEMORY:
		return fmt.Errorf("%s: the GPU is out of memory: free some, or use the device cpu", doing)
	}
	return fmt.Errorf("%s: CUDA error %d", doing, int(status))
}

func blasError(doing string, status C.cublasStatus_t) error {
	if status == C.CUBLAS_STATUS_SUCCESS {
		return nil
	}
	return fmt.Errorf("%s: cuBLAS error %d", doing, int(status))
}
