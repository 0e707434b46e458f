"""What the Python workers share: the messages of package internal/job."""

import ctypes
import gc
import json
import math
import mmap
import os
import sys
import time
from typing import Callable, NamedTuple, Optional

import numpy as np

ARENA_FD = 3
THREADS = int(os.environ["OMP_NUM_THREADS"])


class Job(NamedTuple):
    function: str
    variant: str
    type: str
    inputs: dict[str, np.ndarray]
    outputs: dict[str, np.ndarray]
    window: int
    lengths: Optional[list[int]]


class Kernel(NamedTuple):
    """The fields of job.Kernel. store is given what the last call returned."""

    call: Callable[[], object]
    store: Callable[[object], None] = lambda result: None
    close: Callable[[], None] = lambda: None


class Handle(ctypes.c_void_p):
    """A C pointer. ctypes would turn a plain c_void_p result into an int."""


def read_job(fields: dict, arena: mmap.mmap) -> Job:
    """NumPy has no bfloat16, so such an array holds the bits, as uint16."""

    def array(a: dict) -> np.ndarray:
        dtype = a["Type"].replace("bfloat16", "uint16")
        return np.frombuffer(arena, dtype, math.prod(a["Dims"]), a["Offset"]).reshape(a["Dims"])

    inputs, outputs = ({a["Name"]: array(a) for a in fields[side]} for side in ("In", "Out"))
    return Job(fields["Function"], fields["Variant"], fields["Type"], inputs, outputs, fields["Window"], fields["Lengths"])


def address(array: np.ndarray) -> Handle:
    return Handle(array.ctypes.data)


def require_threads(library: str, threads: int) -> None:
    """A peer on fewer threads than we have would flatter us."""
    if threads != THREADS:
        sys.exit(f"{library} has {threads} threads, not {THREADS}")


def run(kernel: Kernel, request: dict) -> int:
    """Return the nanoseconds that the timed calls took."""
    call = kernel.call
    for _ in range(request["Warmups"]):
        call()
    start = time.perf_counter_ns()
    for _ in range(request["Calls"] - 1):
        call()  # dropping the result lets the next call reuse its memory
    result = call()
    elapsed = time.perf_counter_ns() - start
    if request["Store"]:
        kernel.store(result)
    return elapsed


def serve(version: str, isa: str, prepare: Callable[[Job], Optional[Kernel]]) -> None:
    """Answer requests until the input ends. prepare returns None for a job it cannot do."""
    arena, kernel = mmap.mmap(ARENA_FD, 0), None
    gc.freeze()
    print(json.dumps({"Version": version, "ISA": isa}), flush=True)
    for line in sys.stdin:
        request = json.loads(line)
        try:
            if request["Job"]:
                if kernel:
                    kernel.close()
                kernel = None
                kernel = prepare(read_job(request["Job"], arena))
                reply = {"Unsupported": kernel is None}
                if request["Trim"]:
                    ctypes.CDLL(None).malloc_trim(ctypes.c_size_t(0))
            else:
                reply = {"Elapsed": run(kernel, request)}
        except (RuntimeError, ValueError, TypeError) as error:
            reply = {"Error": str(error)}
        print(json.dumps(reply), flush=True)
