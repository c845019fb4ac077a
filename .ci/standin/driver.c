// A stand-in for libcuda, with one device whose memory is on the host. It ends the process if a call
//   - comes before cuInit, or needs a context when none is current on its thread;
//   - uses a context, an allocation or a handle that was freed, or one of another context;
//   - reaches outside an allocation.
// Go runs no C destructors at exit, so the counts are kept up to date in the file STANDIN_LEDGER.
// STANDIN_NO_GPU makes it report no device, and STANDIN_BYTES is the size of the largest allocation.
#include <cuda.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "standin.h"

enum kind { CONTEXT, ALLOCATION, HANDLE, KINDS };
enum { MOST_OBJECTS = 1 << 16, ADDRESS_BITS = 40 };

// Objects are never reused, so a stale one is always noticed.
static struct object {
	enum kind kind;
	int alive;
	struct object *context;
	char *data;
	size_t bytes;
} objects[MOST_OBJECTS], *primary;

static __thread struct object *current;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int started, made, alive[KINDS], mostContexts, retained, products, ledger = -1;

void broken(const char *call, const char *rule) {
	fprintf(stderr, "stand-in driver: %s: %s\n", call, rule);
	_exit(70);
}

// record rewrites the ledger. The caller holds the lock.
static void record(void) {
	char line[128];
	if (alive[CONTEXT] > mostContexts) mostContexts = alive[CONTEXT];
	memset(line, ' ', sizeof line);
	int length = sprintf(line, "most contexts %d, products %d, left: contexts %d, allocations %d, handles %d",
		mostContexts, products, alive[CONTEXT], alive[ALLOCATION], alive[HANDLE]);
	line[length] = ' ';
	line[sizeof line - 1] = '\n';
	if (ledger >= 0 && pwrite(ledger, line, sizeof line, 0) < 0) broken("the ledger", "it cannot be written");
}

static void needContext(const char *call) {
	if (!current) broken(call, "no context is current on this thread");
	if (!current->alive) broken(call, "the current context was destroyed");
}

static struct object *create(const char *call, enum kind kind) {
	if (!started) broken(call, "cuInit has not been called");
	if (kind != CONTEXT) needContext(call);
	pthread_mutex_lock(&lock);
	if (++made == MOST_OBJECTS) broken(call, "too many objects were made");
	struct object *o = &objects[made];
	*o = (struct object){.kind = kind, .alive = 1, .context = current};
	alive[kind]++;
	record();
	pthread_mutex_unlock(&lock);
	return o;
}

static struct object *check(const char *call, const void *pointer, enum kind kind) {
	struct object *o = (struct object *)pointer;
	if (kind != CONTEXT) needContext(call);
	if (o <= objects || o >= objects + MOST_OBJECTS || o->kind != kind) broken(call, "the driver did not give out this object");
	if (!o->alive) broken(call, "the object was freed");
	if (kind != CONTEXT && o->context != current) broken(call, "the object belongs to another context");
	return o;
}

static void destroy(struct object *o) {
	pthread_mutex_lock(&lock);
	o->alive = 0;
	free(o->data);
	alive[o->kind]--;
	record();
	pthread_mutex_unlock(&lock);
}

// An address is an object's index and an offset, so the host faults if it reads one itself.
static struct object *allocation(const char *call, CUdeviceptr address) {
	return check(call, &objects[address >> ADDRESS_BITS], ALLOCATION);
}

static size_t offset(CUdeviceptr address) { return address & ((1ULL << ADDRESS_BITS) - 1); }

void *onHost(const char *call, unsigned long long address, size_t bytes) {
	struct object *o = allocation(call, address);
	if (offset(address) + bytes > o->bytes) broken(call, "the range reaches outside its allocation");
	return o->data + offset(address);
}

void *newHandle(const char *call) { return create(call, HANDLE); }
void checkHandle(const char *call, const void *handle) { check(call, handle, HANDLE); }
void freeHandle(const char *call, void *handle) { destroy(check(call, handle, HANDLE)); }

void countProduct(void) {
	pthread_mutex_lock(&lock);
	products++;
	record();
	pthread_mutex_unlock(&lock);
}

CUresult cuInit(unsigned flags) {
	if (getenv("STANDIN_NO_GPU")) return CUDA_ERROR_NO_DEVICE;
	pthread_mutex_lock(&lock);
	if (!started && getenv("STANDIN_LEDGER")) ledger = open(getenv("STANDIN_LEDGER"), O_WRONLY | O_CREAT | O_TRUNC, 0644);
	started = 1;
	record();
	pthread_mutex_unlock(&lock);
	return CUDA_SUCCESS;
}

CUresult cuDeviceGetCount(int *count) {
	*count = 1;
	return CUDA_SUCCESS;
}

CUresult cuDeviceGet(CUdevice *device, int ordinal) {
	*device = 0;
	return ordinal == 0 ? CUDA_SUCCESS : CUDA_ERROR_INVALID_DEVICE;
}

CUresult cuDeviceGetAttribute(int *value, CUdevice_attribute attribute, CUdevice device) {
	*value = 1024;
	return CUDA_SUCCESS;
}

// A created context becomes current on the calling thread. A retained one does not.
CUresult cuCtxCreate(CUcontext *context, unsigned flags, CUdevice device) {
	current = create(__func__, CONTEXT);
	*context = (CUcontext)current;
	return CUDA_SUCCESS;
}

static pthread_mutex_t primaryLock = PTHREAD_MUTEX_INITIALIZER;

CUresult cuDevicePrimaryCtxRetain(CUcontext *context, CUdevice device) {
	pthread_mutex_lock(&primaryLock);
	if (retained++ == 0) primary = create(__func__, CONTEXT);
	*context = (CUcontext)primary;
	pthread_mutex_unlock(&primaryLock);
	return CUDA_SUCCESS;
}

CUresult cuDevicePrimaryCtxRelease(CUdevice device) {
	pthread_mutex_lock(&primaryLock);
	if (retained == 0) broken(__func__, "the primary context is not retained");
	if (--retained == 0) destroy(primary);
	pthread_mutex_unlock(&primaryLock);
	return CUDA_SUCCESS;
}

CUresult cuCtxSetCurrent(CUcontext context) {
	current = context ? check(__func__, context, CONTEXT) : NULL;
	return CUDA_SUCCESS;
}

static size_t room(void) { return getenv("STANDIN_BYTES") ? atoll(getenv("STANDIN_BYTES")) : 1 << 30; }

CUresult cuMemGetInfo(size_t *available, size_t *total) {
	needContext(__func__);
	*available = *total = room();
	return CUDA_SUCCESS;
}

// New memory holds NaNs, so that a result shows if it was read before it was written.
CUresult cuMemAlloc(CUdeviceptr *address, size_t bytes) {
	needContext(__func__);
	if (bytes == 0) return CUDA_ERROR_INVALID_VALUE;
	if (bytes > room()) return CUDA_ERROR_OUT_OF_MEMORY;
	struct object *o = create(__func__, ALLOCATION);
	o->data = memset(malloc(bytes), 0xff, bytes);
	o->bytes = bytes;
	*address = (CUdeviceptr)(o - objects) << ADDRESS_BITS;
	return CUDA_SUCCESS;
}

// Only Gorgonia's own machine asks for managed memory. The host may use that, so its address is a real one.
CUresult cuMemAllocManaged(CUdeviceptr *address, size_t bytes, unsigned flags) {
	struct object *o = create(__func__, ALLOCATION);
	o->data = calloc(bytes, 1);
	*address = (CUdeviceptr)o->data;
	return CUDA_SUCCESS;
}

CUresult cuMemFree(CUdeviceptr address) {
	if (offset(address) != 0) broken(__func__, "the address is not the start of an allocation");
	destroy(allocation(__func__, address));
	return CUDA_SUCCESS;
}

CUresult cuMemcpyHtoD(CUdeviceptr to, const void *from, size_t bytes) {
	memcpy(onHost(__func__, to, bytes), from, bytes);
	return CUDA_SUCCESS;
}

CUresult cuMemcpyDtoH(void *to, CUdeviceptr from, size_t bytes) {
	memcpy(to, onHost(__func__, from, bytes), bytes);
	return CUDA_SUCCESS;
}
