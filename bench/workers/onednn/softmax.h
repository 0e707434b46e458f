#include <dnnl.h>

enum function { SOFTMAX, LOG_SOFTMAX, SOFTMAX_BACKWARD };

// One primitive along axis 1 exists at a time, from prepare until release.
dnnl_status_t prepare(enum function f, int rank, const dnnl_dim_t *dims, void *x, void *g, void *out);
dnnl_status_t execute(void);
void release(void);
