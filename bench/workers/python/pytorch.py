"""The worker for PyTorch. Its argument is the form: plain, kernels or chunked."""

import ctypes
import math
import re
import sys
from functools import partial
from typing import Callable, Optional

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from .programs import PROGRAMS, Tensors, tied_output
from .serve import THREADS, Job, Kernel, require_threads, serve

TEMPERATURE, SMOOTHING = 8, 0.1  # as in package job
CHUNK_BYTES = 64e6


def tensors(arrays: dict[str, np.ndarray]) -> Tensors:
    shared = {name: torch.from_numpy(array) for name, array in arrays.items()}
    return {name: t.view(torch.bfloat16) if t.dtype == torch.uint16 else t for name, t in shared.items()}


def preallocated(job: Job, a: Tensors, y: Tensor) -> Optional[Callable[[], object]]:
    """Return the direct call of a kernel that writes to y, if there is one."""
    x = a.get("x")
    if job.variant or len(job.outputs) > 1 or x is None:
        return None
    return {
        "softmax": partial(torch._softmax, x, 1, False, out=y),
        "log-softmax": partial(torch._log_softmax, x, 1, False, out=y),
        "log-sum-exp": partial(torch.logsumexp, x, 1, out=y),
        "softmax-backward": partial(torch._softmax_backward_data, a.get("g"), x, 1, x.dtype, grad_input=y),
    }.get(job.function)


def keys_seen(job: Job, queries: int, keys: int) -> Tensor:
    """Return the mask that equals a job's lengths, or its causal window."""
    if job.lengths:
        return torch.arange(keys) < torch.tensor(job.lengths).view(-1, 1, 1, 1)
    behind = torch.arange(keys - queries, keys)[:, None] - torch.arange(keys)
    return (0 <= behind) & (behind < job.window)


def chunked_loss(x: Tensor, w: Tensor, targets: Tensor, bias: Optional[Tensor] = None) -> Tensor:
    # Its own choice can be one row at a time, which is many times slower.
    rows = min(len(x), 2 ** int(math.log2(CHUNK_BYTES / (len(w) * w.itemsize))))
    chunks = torch.nn.LinearCrossEntropyOptions(batch_chunk_size=rows, chunking_method=None)
    return F.linear_cross_entropy(x, w, targets, linear_bias=bias, options=chunks)


def formula(job: Job, a: Tensors, dtype: torch.dtype) -> Callable[[], Tensor]:
    """Return the function as PyTorch's users write it."""
    x, w, targets, variant = a.get("x"), a.get("w"), a.get("targets"), job.variant
    hidden = ~a["mask"] if variant == "masked" else None
    logits = {
        "masked": lambda: x.masked_fill(hidden, -math.inf),
        "tempered": lambda: x / TEMPERATURE,
    }.get(variant, lambda: x)
    loss = {
        "weighted": {"weight": w},
        "smoothed": {"label_smoothing": SMOOTHING},
        "unreduced": {"reduction": "none"},
    }.get(variant, {})
    if job.function == "attention":
        q, k, v = (a[name] for name in "qkv")
        mask = keys_seen(job, q.shape[2], k.shape[2]) if job.window or job.lengths else a.get("mask")
        options = {"is_causal": variant == "causal", "enable_gqa": q.shape[1] != k.shape[1]}
        return partial(F.scaled_dot_product_attention, q, k, v, mask, **options)
    if sys.argv[1] == "chunked" and job.function == "tied-output":
        return partial(tied_output, a, chunked_loss)
    if sys.argv[1] == "chunked":
        return partial(chunked_loss, x, w, targets, a["b"])
    if job.function in PROGRAMS:
        return partial(PROGRAMS[job.function], a)
    return {
        "softmax": lambda: torch.softmax(logits(), 1),
        "log-softmax": lambda: torch.log_softmax(logits(), 1),
        "log-sum-exp": lambda: torch.logsumexp(logits() if w is None else x + w.log(), 1),
        "log-add-exp": lambda: torch.logaddexp(x, a["z"]),
        "log-cum-sum-exp": lambda: torch.logcumsumexp(x, 1),
        "cast": lambda: x.to(dtype),
        "cross-entropy": lambda: F.cross_entropy(logits(), targets, **loss),
        "linear-loss": lambda: F.cross_entropy(F.linear(x, w, a["b"]), targets),
        "product": lambda: (x.T if variant in ("TN", "TT") else x) @ (w.T if variant in ("NT", "TT") else w),
        "matrix-vector": lambda: (x.T if variant == "T" else x) @ w,
    }[job.function]


def prepare(job: Job) -> Optional[Kernel]:
    if sys.argv[1] == "chunked" and job.function not in ("linear-loss", "tied-output"):
        return None
    a, outputs = tensors(job.inputs), tensors(job.outputs)
    if job.type == "float64":  # the oracle's jobs have narrower inputs
        a = {name: t.double() if t.is_floating_point() else t for name, t in a.items()}
    if sys.argv[1] == "kernels":
        return cross_entropy_kernels(a["x"], a["targets"], outputs["y"], outputs["dx"])
    if call := preallocated(job, a, outputs["y"]):
        return Kernel(call)
    if job.function == "linear-loss":  # nn.Linear keeps its weights as (classes, width)
        a["w"], outputs["dw"] = a["w"].T.contiguous(), outputs["dw"].T
    wrt = [a[name[1:]].requires_grad_() for name in outputs if name != "y"]
    forward, upstream = formula(job, a, outputs["y"].dtype), a.get("g")

    def both_ways() -> tuple[Tensor, ...]:
        y = forward()
        return (y, *torch.autograd.grad(y, wrt, upstream)) if wrt else (y,)

    def store(results: tuple[Tensor, ...]) -> None:
        for output, result in zip(outputs.values(), results):
            output.copy_(result.detach())

    return Kernel(both_ways, store)


def cross_entropy_kernels(x: Tensor, classes: Tensor, loss: Tensor, dx: Tensor) -> Kernel:
    """The four kernels that autograd would run, on preallocated outputs."""
    aten = torch.ops.aten
    forward, backward = aten.nll_loss_forward.output, aten.nll_loss_backward.grad_input
    if x.dim() == 3:
        forward, backward = aten.nll_loss2d_forward.output, aten.nll_loss2d_backward.grad_input
        x, classes, dx = x.unsqueeze(2), classes.unsqueeze(1), dx.unsqueeze(2)
    log_p, d_log_p = torch.empty_like(x), torch.empty_like(x)
    one, count = torch.ones_like(loss), torch.empty_like(loss)
    options = (None, 1, -100)  # no weights, the mean, no ignored class

    def call() -> None:
        torch._log_softmax(x, 1, False, out=log_p)
        forward(log_p, classes, *options, output=loss, total_weight=count)
        backward(one, log_p, classes, *options, count, grad_input=d_log_p)
        torch._log_softmax_backward_data(d_log_p, log_p, 1, x.dtype, out=dx)

    return Kernel(call)


def blas() -> str:
    """Name the library that PyTorch's products run on, and check its threads."""
    if torch.backends.mkl.is_available():
        require_threads("MKL", int(re.search(r"mkl_get_max_threads\(\) : (\d+)", torch.__config__.parallel_info())[1]))
        return "on MKL"
    linked = ctypes.CDLL(torch._C.__file__)
    if not hasattr(linked, "openblas_get_corename"):
        return "on neither OpenBLAS nor MKL"
    require_threads("OpenBLAS", linked.openblas_get_num_threads())
    linked.openblas_get_corename.restype = ctypes.c_char_p
    return f"on OpenBLAS for {linked.openblas_get_corename().decode()}"


torch.set_num_threads(THREADS)
serve(f"{torch.__version__} {blas()}", torch.backends.cpu.get_cpu_capability().lower(), prepare)
