// A stand-in for cuBLAS. With no current context the real one turns to the primary context, to which another
// context's memory does not belong. This one counts that as a broken rule.
#include <cublas_v2.h>

#include "standin.h"

cublasStatus_t cublasCreate(cublasHandle_t *handle) {
	*handle = newHandle(__func__);
	return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasDestroy(cublasHandle_t handle) {
	freeHandle(__func__, handle);
	return CUBLAS_STATUS_SUCCESS;
}

// matrix returns a column-major matrix of the device.
static float *matrix(const float *address, int rows, int cols, int stride) {
	if (rows < 1 || cols < 1 || stride < rows) broken("cublasSgemm", "a size or a leading dimension is too small");
	return onHost("cublasSgemm", (size_t)address, sizeof(float) * ((size_t)stride * (cols - 1) + rows));
}

cublasStatus_t cublasSgemm(cublasHandle_t handle, cublasOperation_t opA, cublasOperation_t opB, int m, int n, int k,
	const float *alpha, const float *a, int lda, const float *b, int ldb, const float *beta, float *c, int ldc) {
	checkHandle(__func__, handle);
	int plainA = opA == CUBLAS_OP_N, plainB = opB == CUBLAS_OP_N;
	a = plainA ? matrix(a, m, k, lda) : matrix(a, k, m, lda);
	b = plainB ? matrix(b, k, n, ldb) : matrix(b, n, k, ldb);
	c = matrix(c, m, n, ldc);
	for (size_t j = 0; j < n; j++) {
		for (size_t i = 0; i < m; i++) {
			double sum = 0;
			for (size_t l = 0; l < k; l++) {
				sum += (double)a[plainA ? i + l * lda : l + i * lda] * b[plainB ? l + j * ldb : j + l * ldb];
			}
			c[i + j * ldc] = *alpha * sum + (*beta == 0 ? 0 : *beta * c[i + j * ldc]);
		}
	}
	countProduct();
	return CUBLAS_STATUS_SUCCESS;
}
