"""The check that a row's result does not depend on the rest of its batch."""

import contextlib
from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor

from .protocol import Array, Model

# Batches of one size round alike. Another size may run other kernels, and bfloat16 keeps under three digits.
SAME_SIZE, OTHER_SIZE = 0.002, 0.1


@contextlib.contextmanager
def _undone(device: torch.device) -> Iterator[None]:
    """Restores PyTorch's random state, and the buffers of each module that ran in training mode."""
    saved: dict[Tensor, Tensor] = {}

    def save(module: torch.nn.Module, _: object) -> None:
        for buffer in module.buffers(recurse=False):
            if module.training and buffer not in saved and not torch.nn.parameter.is_lazy(buffer):
                saved[buffer] = buffer.clone()

    hook = torch.nn.modules.module.register_module_forward_pre_hook(save)
    try:
        with torch.random.fork_rng([device] if device.type == "cuda" else []):
            yield
    finally:
        hook.remove()
        for buffer, value in saved.items():
            buffer.detach().copy_(value)


def _change(a: Array, b: Array) -> float:
    return float(np.linalg.norm(a - b) / max(float(np.linalg.norm(a)), float(np.linalg.norm(b)), 1e-4))


def batch_warning(model: Model, device: torch.device) -> str:
    """Evaluates one row beside each of two others, and alone. Returns a warning, or "" if it finds nothing."""
    cure = "If the function calls a module, that is probably in training mode: call .eval() on it"
    row, step = np.random.default_rng(0).standard_normal((2, *model.inputs["x"][1:]), np.float32)

    def last(*x: Array) -> Array:
        t = np.full(len(x), 0.5, np.float32)  # A sampler's rows have one time, and a sound model may read only t[0].
        v: Array = model.run({"x": np.stack(x), "t": t}, {})[-1].copy()
        return v

    with _undone(device):
        try:
            # The neighbours lie on opposite sides of the row, so batch norm's output changes its sign between them.
            first = last(row - step, row)
            change = _change(first, last(row + step, row))
        except Exception:
            return ""  # It may need a condition. sriw makes the same check with one.
        if not change > SAME_SIZE:
            try:
                change = _change(first, last(row))
            except Exception as error:
                return f"the model takes two rows but fails on one ({error}). {cure}"
            if not change > OTHER_SIZE:
                return ""
    return f"the result for one row changes by {change:.1%} with its batch, so samples will be wrong. {cure}"
