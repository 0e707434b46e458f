"""The worker for OpenBLAS's gemm and gemv."""

import ctypes
from functools import partial
from typing import Optional

import numpy as np

from .serve import Handle, Job, Kernel, address, require_threads, serve

ROW_MAJOR, TRANSPOSITIONS = 101, {"N": 111, "T": 112}

blas = ctypes.CDLL("libopenblas.so.0")
blas.openblas_get_config.restype = blas.openblas_get_corename.restype = ctypes.c_char_p


def prepare(job: Job) -> Optional[Kernel]:
    if job.function not in ("product", "matrix-vector"):
        return None
    x, w, y = job.inputs["x"], job.inputs["w"], job.outputs["y"]
    prefix, scalar = ("cblas_s", ctypes.c_float) if job.type == "float32" else ("cblas_d", ctypes.c_double)
    letters = "NN" if job.variant == "one-hot" else job.variant
    if job.function == "product":
        name, sizes = "gemm", (*y.shape, x.shape[0 if letters[0] == "T" else 1])
    else:
        name, sizes = "gemv", x.shape

    def strided(array: np.ndarray) -> tuple[Handle, int]:
        return address(array), array.shape[1] if array.ndim == 2 else 1

    operands = (scalar(1), *strided(x), *strided(w), scalar(0), *strided(y))
    return Kernel(partial(blas[prefix + name], ROW_MAJOR, *map(TRANSPOSITIONS.get, letters), *sizes, *operands))


require_threads("OpenBLAS", blas.openblas_get_num_threads())
serve(blas.openblas_get_config().decode().split()[1], blas.openblas_get_corename().decode(), prepare)
