"""The worker for oneDNN 3, which has neither float64 nor log-sum-exp."""

import ctypes
from contextlib import ExitStack
from functools import partial
from typing import Optional

import numpy as np

from .serve import Handle, Job, Kernel, address, serve

# From dnnl_types.h.
CPU, IN_ORDER, FLOAT32, TRAINING, INFERENCE = 1, 1, 3, 64, 96
SRC, DST, DIFF_SRC, DIFF_DST = 1, 17, 129, 145
ALGORITHMS = {"softmax": 0x30000, "log-softmax": 0x30001, "softmax-backward": 0x30000}

dnnl = ctypes.CDLL("libdnnl.so")
dnnl.dnnl_status2str.restype = dnnl.dnnl_cpu_isa2str.restype = ctypes.c_char_p
dnnl.dnnl_version.restype = ctypes.POINTER(ctypes.c_int)


class Argument(ctypes.Structure):
    _fields_ = [("role", ctypes.c_int), ("memory", Handle)]


def check(status: int) -> None:
    if status:
        raise RuntimeError(dnnl.dnnl_status2str(status).decode())


def create(constructor: str, *args: object) -> Handle:
    handle = Handle()
    check(dnnl["dnnl_" + constructor](ctypes.byref(handle), *args))
    return handle


engine = create("engine_create", CPU, ctypes.c_size_t(0))
stream = create("stream_create", engine, IN_ORDER)


def prepare(job: Job) -> Optional[Kernel]:
    if job.function not in ALGORITHMS or job.type != "float32":
        return None
    cleanup = ExitStack()

    def owned(kind: str, constructor: str, *args: object) -> Handle:
        handle = create(constructor, *args)
        cleanup.callback(dnnl[f"dnnl_{kind}_destroy"], handle)
        return handle

    x, y, algorithm = job.inputs["x"], job.outputs["y"], ALGORITHMS[job.function]
    dims = (ctypes.c_int64 * 12)(*x.shape)
    layout = owned("memory_desc", "memory_desc_create_with_strides", x.ndim, dims, FLOAT32, None)
    backward = job.function == "softmax-backward"
    forward = (TRAINING if backward else INFERENCE, algorithm, layout, layout, 1, None)
    plan = owned("primitive_desc", "softmax_forward_primitive_desc_create", engine, *forward)
    arrays: dict[int, np.ndarray] = {SRC: x, DST: y}
    if backward:
        gradient = (algorithm, layout, layout, layout, 1, plan, None)
        plan = owned("primitive_desc", "softmax_backward_primitive_desc_create", engine, *gradient)
        arrays = {DST: x, DIFF_DST: job.inputs["g"], DIFF_SRC: y}
    args = [Argument(role, owned("memory", "memory_create", layout, engine, address(a))) for role, a in arrays.items()]
    primitive = owned("primitive", "primitive_create", plan)
    # A stream on the processor has finished when this returns.
    execute = partial(dnnl.dnnl_primitive_execute, primitive, stream, len(args), (Argument * len(args))(*args))
    return Kernel(execute, check, cleanup.close)


isa = dnnl.dnnl_cpu_isa2str(dnnl.dnnl_get_effective_cpu_isa()).decode().removeprefix("cpu_isa_")
serve(".".join(map(str, dnnl.dnnl_version()[:3])), isa, prepare)
