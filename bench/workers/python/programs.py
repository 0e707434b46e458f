"""The twins of package programs, in eager PyTorch. Each takes the job's inputs and returns its loss."""

import math
from typing import Callable

import torch
import torch.nn.functional as F
from torch import Tensor

# As in package job.
GPT_BLOCKS, GPT_HEADS, RMS_EPSILON = 2, 4, 1e-5
CONTRASTIVE_TEMPERATURE, DISTILLATION_TEMPERATURE = 0.07, 2
SINKHORN_ITERATIONS, SINKHORN_EPSILON = 10, 0.05

Tensors = dict[str, Tensor]


def gpt(a: Tensors) -> Tensor:
    length, width = a["positions"].shape

    def norm(x: Tensor, gain: str) -> Tensor:
        return F.rms_norm(x, (width,), a[gain].view(width), RMS_EPSILON)

    x = F.embedding(a["tokens"].view(-1, length), a["embeddings"]) + a["positions"]
    for i in range(GPT_BLOCKS):
        h = norm(x, f"attentionGain{i}")
        q, k, v = ((h @ a[f"{name}{i}"]).unflatten(2, (GPT_HEADS, -1)).transpose(1, 2) for name in "qkv")
        attended = F.scaled_dot_product_attention(q, k, v, is_causal=True)
        x = x + attended.transpose(1, 2).flatten(2) @ a[f"mix{i}"]
        x = x + F.relu(norm(x, f"feedGain{i}") @ a[f"up{i}"]) @ a[f"down{i}"]
    return F.cross_entropy(norm(x, "outputGain").flatten(0, 1) @ a["output"], a["targets"])


def linear_loss(x: Tensor, w: Tensor, targets: Tensor) -> Tensor:
    return F.cross_entropy(F.linear(x, w), targets)


def tied_output(a: Tensors, loss: Callable[[Tensor, Tensor, Tensor], Tensor] = linear_loss) -> Tensor:
    return loss(F.embedding(a["tokens"], a["table"]) @ a["hidden"], a["table"], a["targets"])


def contrastive(a: Tensors) -> Tensor:
    # Dividing a factor is cheaper than dividing the logits.
    return linear_loss(a["a"] / CONTRASTIVE_TEMPERATURE, a["b"], torch.arange(len(a["a"])))


def crf(a: Tensors) -> Tensor:
    alpha, *later = (t for name, t in a.items() if name.startswith("emissions"))
    for emissions in later:
        alpha = torch.logsumexp(alpha[:, :, None] + a["transitions"], 1) + emissions
    return torch.logsumexp(alpha, 1).mean()


def log_product(a: Tensors) -> Tensor:
    return torch.logsumexp(a["a"][:, :, None] + a["b"], 1).mean()


def mixture(a: Tensors) -> Tensor:
    bias = F.log_softmax(a["shares"], 0) - 0.5 * a["means"].square().sum(0)
    return -torch.logsumexp(torch.addmm(bias, a["points"], a["means"]), 1).mean()


def sinkhorn(a: Tensors) -> Tensor:
    sources, targets = a["costs"].shape
    scores, v = a["costs"] * (-1 / SINKHORN_EPSILON), None
    for _ in range(SINKHORN_ITERATIONS):
        u = math.log(targets) - torch.logsumexp(scores if v is None else scores + v, 1, keepdim=True)
        v = math.log(sources) - torch.logsumexp(scores + u, 0, keepdim=True)
    return SINKHORN_EPSILON * (u.mean() + v.mean())


def distillation(a: Tensors) -> Tensor:
    student, teacher = (F.log_softmax(a[name] / DISTILLATION_TEMPERATURE, 1) for name in ("student", "teacher"))
    return DISTILLATION_TEMPERATURE**2 * F.kl_div(student, teacher, reduction="batchmean", log_target=True)


PROGRAMS = {
    "gpt": gpt,
    "tied-output": tied_output,
    "contrastive": contrastive,
    "crf": crf,
    "log-product": log_product,
    "mixture": mixture,
    "sinkhorn": sinkhorn,
    "distillation": distillation,
}
