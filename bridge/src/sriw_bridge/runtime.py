"""Where a model runs, and the model of a plain callable."""

import hashlib
import importlib
import inspect
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from .protocol import Array, Model, Parameters, Refusal

Velocity = Callable[[Tensor, Tensor], Tensor]


@dataclass(frozen=True)
class Runtime:
    device: torch.device
    dtype: torch.dtype
    batch: int

    def apply(self, f: Callable[..., Tensor], x: Array, *others: Array) -> Array:
        """Calls f on a batch of rows at a time. x takes the model's precision; the others stay float32."""
        outputs = []
        for parts in zip(*(torch.from_numpy(a).split(self.batch) for a in (x, *others))):  # type: ignore[no-untyped-call]
            on_device = [part.to(self.device) for part in parts]
            outputs.append(f(on_device[0].to(self.dtype), *on_device[1:]).detach().float().cpu())
        return torch.cat(outputs).numpy()

    def field(self, shape: tuple[int, ...], given: Callable[[Parameters], Velocity], *identity: object) -> Model:
        """The model v(x, t), for a velocity that may depend on a request's parameters."""

        @torch.no_grad()
        def run(tensors: dict[str, Array], parameters: Parameters) -> Array:
            x, t = tensors["x"], tensors["t"]
            if len(x) != len(t):
                raise Refusal(f"x has {len(x)} rows, but t has {len(t)}")
            v = self.apply(given(parameters), x, t)
            if v.shape != x.shape:
                raise Refusal(f"the model gave shape {list(v.shape)} for x of shape {list(x.shape)}", 500)
            return v

        fingerprint = hashlib.sha256(repr((shape, identity)).encode()).hexdigest()[:16]
        return Model({"x": (-1, *shape), "t": (-1,)}, "v", (-1, *shape), run, fingerprint)


def text(parameters: Parameters, name: str) -> str:
    value = parameters.get(name, "")
    if not isinstance(value, str):
        raise Refusal(f"the parameter {name} must be a string")
    return value


def load_callable(source: str, shape: tuple[int, ...], runtime: Runtime) -> Model:
    """Serves MODULE:NAME, a function or torch module f(x, t) that may take a keyword condition."""
    module, _, name = source.partition(":")
    if not name:
        raise ValueError(f"{source!r} is not of the form MODULE:NAME")
    sys.path.insert(0, os.getcwd())
    f: Any = getattr(importlib.import_module(module), name)
    if not callable(f) or inspect.isclass(f):
        raise ValueError(f"{source} must be a function or an instance of a torch module")
    if isinstance(f, torch.nn.Module):
        f = f.to(runtime.device, runtime.dtype).eval()
    arguments = inspect.signature(getattr(f, "forward", f)).parameters
    conditional = "condition" in arguments or any(p.kind is p.VAR_KEYWORD for p in arguments.values())

    def given(parameters: Parameters) -> Velocity:
        condition = text(parameters, "condition")
        if condition and not conditional:
            raise Refusal(f"{source} takes no condition")
        keywords = {"condition": condition} if condition else {}
        return lambda x, t: f(x, t.to(x.dtype), **keywords)

    return runtime.field(shape, given, source)
