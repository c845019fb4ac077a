//go:build cuda

package gpu

// #include <cuda.h>
// #include <cublas_v2.h>
//
// // A device's address is no pointer to Go, so it becomes one only here.
// static cublasStatus_t sgemm(cublasHandle_t blas, cublasOperation_t opA, cublasOperation_t opB, int m, int n, int k,
// 		CUdeviceptr a, int lda, CUdeviceptr b, int ldb, CUdeviceptr c) {
// 	const float one = 1, zero = 0;
// 	return cublasSgemm(blas, opA, opB, m, n, k, &one, (const float *)a, lda, (const float *)b, ldb, &zero, (float *)c, m);
// }
import "C"

import "unsafe"

// Product writes the m×n product of an m×k and a k×n matrix to out. All three are in row-major order, and a or b is
// stored as its transpose if so marked. Goroutines take turns.
func Product(out, a, b []float32, m, n, k int, transposeA, transposeB bool) error {
	turn.Lock()
	defer turn.Unlock()
	s := &held
	return s.use(func() error {
		if s.blas == nil {
			var blas C.cublasHandle_t
			if err := blasError("starting cuBLAS", C.cublasCreate(&blas)); err != nil {
				return err
			}
			s.blas = blas
		}
		if err := s.a.upload(a[:m*k]); err != nil {
			return err
		}
		if err := s.b.upload(b[:k*n]); err != nil {
			return err
		}
		if err := s.c.reserve(m * n); err != nil {
			return err
		}
		// cuBLAS is column-major, so it sees each matrix transposed, and is asked for Cᵀ = Bᵀ·Aᵀ.
		opA, strideA := layout(m, k, transposeA)
		opB, strideB := layout(k, n, transposeB)
		status := C.sgemm(s.blas, opB, opA, C.int(n), C.int(m), C.int(k), s.b.address, strideB, s.a.address, strideA, s.c.address)
		if err := blasError("multiplying", status); err != nil {
			return err
		}
		return s.c.download(out[:m*n]) // The copy waits for the product, since both are in the default stream.
	})
}

func layout(rows, cols int, transposed bool) (op C.cublasOperation_t, stride C.int) {
	if transposed {
		return C.CUBLAS_OP_T, C.int(rows)
	}
	return C.CUBLAS_OP_N, C.int(cols)
}

// buffer is memory on the device, which grows to the largest matrix that it has held.
type buffer struct {
	address C.CUdeviceptr
	values  int
}

func (b *buffer) reserve(values int) error {
	if values <= b.values {
		return nil
	}
	if err := b.free(); err != nil {
		return err
	}
	var address C.CUdeviceptr
	if err := driverError("allocating a matrix", C.cuMemAlloc(&address, C.size_t(4*values))); err != nil {
		return err
	}
	*b = buffer{address, values}
	return nil
}

func (b *buffer) free() error {
	if b.values == 0 {
		return nil
	}
	address := b.address
	*b = buffer{}
	return driverError("freeing a matrix", C.cuMemFree(address))
}

func (b *buffer) upload(x []float32) error {
	if err := b.reserve(len(x)); err != nil {
		return err
	}
	return driverError("copying to the GPU", C.cuMemcpyHtoD(b.address, unsafe.Pointer(&x[0]), C.size_t(4*len(x))))
}

func (b *buffer) download(x []float32) error {
	return driverError("copying from the GPU", C.cuMemcpyDtoH(unsafe.Pointer(&x[0]), b.address, C.size_t(4*len(x))))
}
