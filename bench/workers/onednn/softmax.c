//go:build onednn

#include "softmax.h"

#define TRY(call) \
	do { \
		dnnl_status_t status = (call); \
		if (status != dnnl_success) return status; \
	} while (0)

static dnnl_engine_t engine;
static dnnl_stream_t stream;

static struct state {
	dnnl_primitive_desc_t forward, backward;
	dnnl_primitive_t primitive;
	dnnl_exec_arg_t args[3];
	int nargs;
} now;

static dnnl_status_t add_argument(int role, const dnnl_memory_desc_t *layout, void *data) {
	now.args[now.nargs].arg = role;
	TRY(dnnl_memory_create(&now.args[now.nargs].memory, layout, engine, data));
	now.nargs++;
	return dnnl_success;
}

dnnl_status_t prepare(enum function f, int rank, const dnnl_dim_t *dims, void *x, void *g, void *out) {
	if (!engine) TRY(dnnl_engine_create(&engine, dnnl_cpu, 0));
	if (!stream) TRY(dnnl_stream_create(&stream, engine, dnnl_stream_default_flags));

	dnnl_memory_desc_t layout;
	TRY(dnnl_memory_desc_init_by_tag(&layout, rank, dims, dnnl_f32, rank == 2 ? dnnl_ab : dnnl_abc));

	dnnl_softmax_desc_t op;
	dnnl_prop_kind_t use = f == SOFTMAX_BACKWARD ? dnnl_forward_training : dnnl_forward_inference;
	TRY((f == LOG_SOFTMAX ? dnnl_logsoftmax_forward_desc_init : dnnl_softmax_forward_desc_init)(&op, use, &layout, 1));
	TRY(dnnl_primitive_desc_create(&now.forward, &op, NULL, engine, NULL));
	if (f != SOFTMAX_BACKWARD) {
		TRY(add_argument(DNNL_ARG_SRC, &layout, x));
		TRY(add_argument(DNNL_ARG_DST, &layout, out));
		return dnnl_primitive_create(&now.primitive, now.forward);
	}

	TRY(dnnl_softmax_backward_desc_init(&op, &layout, &layout, 1));
	TRY(dnnl_primitive_desc_create(&now.backward, &op, NULL, engine, now.forward));
	TRY(add_argument(DNNL_ARG_DST, &layout, x));
	TRY(add_argument(DNNL_ARG_DIFF_DST, &layout, g));
	TRY(add_argument(DNNL_ARG_DIFF_SRC, &layout, out));
	return dnnl_primitive_create(&now.primitive, now.backward);
}

dnnl_status_t execute(void) {
	TRY(dnnl_primitive_execute(now.primitive, stream, now.nargs, now.args));
	return dnnl_stream_wait(stream);
}

void release(void) {
	for (int i = 0; i < now.nargs; i++) dnnl_memory_destroy(now.args[i].memory);
	dnnl_primitive_destroy(now.primitive);
	dnnl_primitive_desc_destroy(now.backward);
	dnnl_primitive_desc_destroy(now.forward);
	now = (struct state){0};
}
