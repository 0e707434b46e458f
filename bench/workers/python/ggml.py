"""The worker for ggml's attention. Its argument is flash or unfused."""

import ctypes
import os
import re
import sys
from functools import partial
from pathlib import Path
from typing import Optional

import numpy as np

from .serve import THREADS, Handle, Job, Kernel, address, serve

TYPES = {"float32": 0, "float16": 1}

ggml = ctypes.CDLL("libggml.so.0")
ggml.ggml_version.restype = ctypes.c_char_p


class InitParams(ctypes.Structure):
    _fields_ = [("size", ctypes.c_size_t), ("buffer", Handle), ("no_alloc", ctypes.c_bool)]


def new(name: str, *args: object) -> Handle:
    """Call a function that returns a pointer."""
    function = ggml["ggml_" + name]
    function.restype = Handle
    handle = function(*args)
    if not handle:
        raise RuntimeError(f"ggml_{name} failed")
    return handle


def loaded(pattern: str) -> Path:
    return Path(re.search(rf"/.*/{pattern}.*", Path("/proc/self/maps").read_text())[0])


def start_backend() -> Handle:
    """ggml has a library for each generation of processors. Haswell's is AVX2."""
    folder = next(loaded(r"libggml\.so").parent.glob("ggml/backends*"))
    if os.environ["BENCH_ISA"] == "avx2":
        new("backend_load", bytes(folder / "libggml-cpu-haswell.so"))
    else:
        ggml.ggml_backend_load_all_from_path(bytes(folder))
    registry = new("backend_reg_by_name", b"CPU")
    started = new("backend_dev_init", new("backend_reg_dev_get", registry, ctypes.c_size_t(0)), None)
    set_threads = new("backend_reg_get_proc_address", registry, b"ggml_backend_set_n_threads")
    ctypes.CFUNCTYPE(None, Handle, ctypes.c_int)(set_threads.value)(started, THREADS)
    return started


def additive_mask(job: Job) -> Optional[np.ndarray]:
    """ggml knows no causal flag; its flash kernel skips what the mask hides."""
    (batch, _, queries, _), keys = job.inputs["q"].shape, job.inputs["k"].shape[2]
    seen = np.tri(queries, keys, dtype=bool) if job.variant == "causal" else job.inputs.get("mask")
    if seen is None:
        return None
    return np.broadcast_to(np.where(seen, np.float16(0), np.float16("-inf")), (batch, 1, queries, keys))


def transfer(direction: str, tensor: Handle, array: np.ndarray) -> None:
    ggml["ggml_backend_tensor_" + direction](tensor, address(array), ctypes.c_size_t(0), ctypes.c_size_t(array.nbytes))


def prepare(job: Job) -> Optional[Kernel]:
    if job.function != "attention" or len(job.outputs) > 1:
        return None
    context, operands = new("init", InitParams(1 << 20, None, True)), []

    def tensor(array: np.ndarray) -> Handle:
        made = new("new_tensor_4d", context, TYPES[array.dtype.name], *map(ctypes.c_int64, array.shape[::-1]))
        operands.append((made, array))
        return made

    q, k, v, y = (*(job.inputs[name] for name in "qkv"), job.outputs["y"])
    mask, zero = additive_mask(job), ctypes.c_float(0)
    options = (None if mask is None else tensor(mask), ctypes.c_float(q.shape[3] ** -0.5), zero)
    if sys.argv[1] == "flash":
        result = new("flash_attn_ext", context, tensor(q), tensor(k), tensor(v), *options, zero)
        y = y.swapaxes(1, 2)
    else:  # with the values transposed, as llama.cpp's cache keeps them
        weights = new("soft_max_ext_inplace", context, new("mul_mat", context, tensor(k), tensor(q)), *options)
        result = new("mul_mat", context, tensor(v.swapaxes(2, 3)), weights)
    graph = new("new_graph", context)
    ggml.ggml_build_forward_expand(graph, result)
    memory = new("backend_alloc_ctx_tensors", context, backend)
    for operand, array in operands:
        transfer("set", operand, np.ascontiguousarray(array))

    def store(status: object) -> None:
        if status:
            raise RuntimeError(f"ggml's status is {status}")
        dense = np.empty(y.shape, y.dtype)
        transfer("get", result, dense)
        y[...] = dense

    def close() -> None:
        ggml.ggml_backend_buffer_free(memory)
        ggml.ggml_free(context)

    return Kernel(partial(ggml.ggml_backend_graph_compute, backend, graph), store, close)


backend = start_backend()
serve(ggml.ggml_version().decode(), loaded("libggml-cpu").stem.removeprefix("libggml-cpu-"), prepare)
