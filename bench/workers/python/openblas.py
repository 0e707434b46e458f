"""The worker for OpenBLAS's sgemm."""

import ctypes
from functools import partial
from typing import Optional

from .serve import Job, Kernel, address, serve

ROW_MAJOR, NO_TRANSPOSE = 101, 111

blas = ctypes.CDLL("libopenblas.so.0")
blas.openblas_get_config.restype = blas.openblas_get_corename.restype = ctypes.c_char_p


def prepare(job: Job) -> Optional[Kernel]:
    if job.function != "product":
        return None
    x, w, y = job.inputs["x"], job.inputs["w"], job.outputs["y"]
    (m, k), n = x.shape, w.shape[1]
    one, zero = ctypes.c_float(1), ctypes.c_float(0)
    operands = (one, address(x), k, address(w), n, zero, address(y), n)
    return Kernel(partial(blas.cblas_sgemm, ROW_MAJOR, NO_TRANSPOSE, NO_TRANSPOSE, m, n, k, *operands))


serve(blas.openblas_get_config().decode().split()[1], blas.openblas_get_corename().decode(), prepare)
