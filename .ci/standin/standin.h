// What the stand-ins for cuBLAS and cuDNN need from the one for the driver. Each takes the name of the call to blame.
#include <stddef.h>

// broken reports a broken rule, and ends the process.
void broken(const char *call, const char *rule);
// newHandle returns a library's handle, which belongs to the current context.
void *newHandle(const char *call);
// checkHandle checks that a handle is alive and belongs to the current context.
void checkHandle(const char *call, const void *handle);
void freeHandle(const char *call, void *handle);
// onHost checks that a range lies in a live allocation of the current context, and returns where the host keeps it.
void *onHost(const char *call, unsigned long long address, size_t bytes);
void countProduct(void);
