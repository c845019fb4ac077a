// A stand-in for cuDNN. Gorgonia links it, and its own machine makes a handle; sriw never calls it.
#include <cudnn.h>

#include "standin.h"

cudnnStatus_t cudnnCreate(cudnnHandle_t *handle) {
	*handle = newHandle(__func__);
	return CUDNN_STATUS_SUCCESS;
}
