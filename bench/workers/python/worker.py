"""The worker for PyTorch and SciPy. Its argument is pytorch, autograd or scipy.

The messages are those of package internal/job.
"""

import gc
import json
import mmap
import os
import re
import sys
import time
from functools import partial
from typing import Callable, NamedTuple, Optional

import numpy as np

ARENA_FD = 3

Call = Callable[[], object]


class Job(NamedTuple):
    function: str
    x: np.ndarray
    g: np.ndarray
    classes: np.ndarray
    out: np.ndarray
    loss: np.ndarray


def read_job(fields: dict, arena: mmap.mmap) -> Job:
    def span(name: str, dtype: str) -> np.ndarray:
        return np.frombuffer(arena, dtype, fields[name]["Len"], fields[name]["Offset"])

    outer, n, inner = (fields["Shape"][axis] for axis in ("Outer", "N", "Inner"))
    tail = (inner,) if inner > 1 else ()
    x, g, out = (span(name, fields["Type"]) for name in ("X", "G", "Out"))
    classes = span("Classes", "int64")
    return Job(
        fields["Function"],
        x.reshape(outer, n, *tail),
        g.reshape(-1, n, *tail),
        classes.reshape(-1, *tail),
        out[: x.size].reshape(outer, -1, *tail),
        out[x.size :],
    )


class Library:
    version = ""
    tier = ""

    def prepare(self, job: Job) -> Optional[Call]:
        """Return the call to time, or None if the library has no such function."""
        raise NotImplementedError

    def store(self, job: Job, result: object) -> None:
        """Put what a call returned into the arena, outside the timed loop."""


class SciPy(Library):
    def __init__(self) -> None:
        import scipy.special

        self.version = f"{scipy.__version__} with NumPy {np.__version__}"
        self.functions = {
            "softmax": scipy.special.softmax,
            "log-softmax": scipy.special.log_softmax,
            "log-sum-exp": partial(scipy.special.logsumexp, keepdims=True),
        }

    def prepare(self, job: Job) -> Optional[Call]:
        function = self.functions.get(job.function)
        return function and partial(function, job.x, axis=1)

    def store(self, job: Job, result: object) -> None:
        job.out[...] = result


class PyTorch(Library):
    """PyTorch's kernels, called directly on preallocated outputs."""

    def __init__(self) -> None:
        import torch

        torch.set_num_threads(int(os.environ["OMP_NUM_THREADS"]))
        self.torch = torch
        self.version = torch.__version__
        capability = re.search(r"CPU capability usage: (.*)", torch.__config__.show())
        self.tier = capability[1].lower() if capability else ""

    def prepare(self, job: Job) -> Optional[Call]:
        torch = self.torch
        x, g, classes, out, loss = map(torch.from_numpy, job[1:])
        if job.function == "cross-entropy":
            return self.cross_entropy(x, classes, out, loss[0])
        return {
            "softmax": partial(torch._softmax, x, 1, False, out=out),
            "log-softmax": partial(torch._log_softmax, x, 1, False, out=out),
            "log-sum-exp": partial(torch.logsumexp, x, 1, True, out=out),
            "softmax-backward": partial(torch._softmax_backward_data, g, x, 1, x.dtype, grad_input=out),
        }.get(job.function)

    def cross_entropy(self, x, classes, out, loss) -> Call:
        """The four kernels that autograd would run."""
        torch, aten = self.torch, self.torch.ops.aten
        forward, backward = aten.nll_loss_forward.output, aten.nll_loss_backward.grad_input
        if x.dim() == 3:
            forward, backward = aten.nll_loss2d_forward.output, aten.nll_loss2d_backward.grad_input
            x, classes, out = x.unsqueeze(2), classes.unsqueeze(1), out.unsqueeze(2)
        log_p, d_log_p = torch.empty_like(x), torch.empty_like(x)
        one, count = torch.ones_like(loss), torch.empty_like(loss)
        options = (None, 1, -100)  # no weights, the mean, no ignored class

        def call() -> None:
            torch._log_softmax(x, 1, False, out=log_p)
            forward(log_p, classes, *options, output=loss, total_weight=count)
            backward(one, log_p, classes, *options, count, grad_input=d_log_p)
            torch._log_softmax_backward_data(d_log_p, log_p, 1, x.dtype, out=out)

        return call


class Autograd(PyTorch):
    """PyTorch's cross-entropy as its users write it."""

    def prepare(self, job: Job) -> Optional[Call]:
        if job.function != "cross-entropy":
            return None
        torch = self.torch
        x, classes = torch.from_numpy(job.x).requires_grad_(), torch.from_numpy(job.classes)

        def call() -> tuple:
            loss = torch.nn.functional.cross_entropy(x, classes)
            return loss.detach(), torch.autograd.grad(loss, x)[0]

        return call

    def store(self, job: Job, result: object) -> None:
        job.loss[...], job.out[...] = (tensor.numpy() for tensor in result)


def timed(call: Call, calls: int) -> tuple[int, object]:
    """Return the nanoseconds that the calls took and the last one's result."""
    start = time.perf_counter_ns()
    for _ in range(calls - 1):
        call()  # dropping the result lets the next call reuse its memory
    result = call()
    return time.perf_counter_ns() - start, result


def serve(library: Library) -> None:
    arena = mmap.mmap(ARENA_FD, 0)
    gc.freeze()
    print(json.dumps({"Version": library.version, "Tier": library.tier}), flush=True)
    for line in sys.stdin:
        request = json.loads(line)
        try:
            if request["Job"]:
                job = read_job(request["Job"], arena)
                call = library.prepare(job)
                reply = {"Unsupported": call is None}
            else:
                for _ in range(request["Warmups"]):
                    call()
                elapsed, result = timed(call, request["Calls"])
                library.store(job, result)
                del result
                reply = {"Elapsed": elapsed}
        except (RuntimeError, ValueError, TypeError) as error:
            reply = {"Error": str(error)}
        print(json.dumps(reply), flush=True)


if __name__ == "__main__":
    serve({"pytorch": PyTorch, "autograd": Autograd, "scipy": SciPy}[sys.argv[1]]())
