"""The worker for SciPy."""

from functools import partial
from typing import Optional

import numpy as np
import scipy.special

from .serve import Job, Kernel, serve

FUNCTIONS = {
    "softmax": scipy.special.softmax,
    "log-softmax": scipy.special.log_softmax,
    "log-sum-exp": scipy.special.logsumexp,
}


def prepare(job: Job) -> Optional[Kernel]:
    if job.function not in FUNCTIONS:
        return None
    return Kernel(partial(FUNCTIONS[job.function], job.inputs["x"], axis=1), partial(np.copyto, job.outputs["y"]))


extensions = np.show_config("dicts")["SIMD Extensions"]
serve(f"{scipy.__version__}, NumPy {np.__version__}", (extensions.get("found") or extensions["baseline"])[-1].lower(), prepare)
