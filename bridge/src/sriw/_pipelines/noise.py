"""Finds the noise that a pipeline's keyword latents stands for."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode

from .state import Finished, copy_of

# Calls a copy of the pipeline for one row, with some further keywords.
Call = Callable[..., Any]


class _Draws(TorchFunctionMode):
    """Keeps what torch.randn returns."""

    def __init__(self) -> None:
        self.seen: list[Tensor] = []

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        result = func(*args, **kwargs or {})
        if func is torch.randn:
            self.seen.append(result.clone())
        return result


def _start(pipe: Any, call: Call, **keywords: Any) -> Tensor | None:
    """Returns the latents that the scheduler gets in the first step."""
    twin, seen = copy_of(pipe), []
    if getattr(twin, "scheduler", None) is None:
        return None

    @functools.wraps(twin.scheduler.step)  # Pipelines inspect its signature.
    def step(*args: Any, **options: Any) -> None:
        seen.append(args[2] if len(args) > 2 else options.get("sample"))
        raise Finished(None)

    twin.scheduler.step = step
    call(twin, **keywords)
    return seen[0] if seen and isinstance(seen[0], Tensor) else None


def _values(tensor: Tensor) -> Tensor:
    return tensor.float().cpu().flatten().sort().values


def find(pipe: Any, call: Call) -> Tensor | None:
    """Returns a row of N(0, I) noise which, given as latents, starts the pipeline just where its own draw does.

    Most pipelines take the noise as they draw it, and some, such as FLUX.1, as they have packed it. None means that
    latents stands for something else, such as a picture that is partly noised.
    """
    with _Draws() as draws:
        own = _start(pipe, call)
    if own is None:
        return None
    drawn = [draw for draw in draws.seen if draw.numel() == own.numel()]
    packed = [own] if any(torch.equal(_values(own), _values(draw)) for draw in drawn) else []
    for noise in packed + drawn:
        with contextlib.suppress(RuntimeError, ValueError, IndexError, AssertionError):  # It is the wrong layout.
            start = _start(pipe, call, latents=noise.to(own.device, copy=True))
            if start is not None and torch.equal(start, own):
                return noise
    return None
