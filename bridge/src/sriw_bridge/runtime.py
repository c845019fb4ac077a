"""Where a model runs."""

import functools
import hashlib
from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor

from .protocol import Array, Input, Model, Parameters, Refusal
from .turns import stop_if_abandoned

Velocity = Callable[..., Tensor]
"""v(x, t), with any conditions as keywords."""


@dataclass(frozen=True)
class Runtime:
    device: torch.device
    dtype: torch.dtype
    batch: int
    offload: str | None = None

    def apply(self, f: Callable[..., Tensor], x: Array, /, *others: Array, **conditions: Array) -> Array:
        """Calls f on a batch of rows at a time. x and real conditions take the model's precision; the others do not."""
        outputs = []
        for start in range(0, len(x), self.batch):
            stop_if_abandoned()
            rows = slice(start, start + self.batch)
            unchanged = [torch.from_numpy(a[rows]).to(self.device) for a in others]
            keywords = {name: self._tensor(a[rows]) for name, a in conditions.items()}
            outputs.append(f(self._tensor(x[rows]), *unchanged, **keywords).detach().float().cpu())
        return torch.cat(outputs).numpy()

    def _tensor(self, a: Array) -> Tensor:
        tensor = torch.from_numpy(a)
        return tensor.to(self.device, self.dtype if tensor.is_floating_point() else tensor.dtype)

    def field(
        self,
        shape: tuple[int, ...],
        given: Callable[[Parameters], Velocity],
        *identity: object,
        further: dict[str, Input] | None = None,
        any_input: bool = False,
    ) -> Model:
        """The model v(x, t), for a velocity that may depend on a request's parameters and further inputs."""
        further = further or {}
        plain = {name for name, spec in further.items() if spec.shape == (1,)}

        @torch.no_grad()
        def run(tensors: dict[str, Array], parameters: Parameters) -> Array:
            numbers = {name: a.item() for name, a in tensors.items() if name in plain}
            rows = {name: a for name, a in tensors.items() if name not in plain}
            x = rows.pop("x")
            for name, a in rows.items():
                if len(a) != len(x):
                    raise Refusal(f"x has {len(x)} rows, but {name} has {len(a)}")
            t = rows.pop("t")
            v = self.apply(functools.partial(given(parameters), **numbers), x, t, **rows)
            if v.shape != x.shape:
                raise Refusal(f"the model gave shape {list(v.shape)} for x of shape {list(x.shape)}", 500)
            return v

        fingerprint = hashlib.sha256(repr((shape, identity)).encode()).hexdigest()[:16]
        return Model({"x": (-1, *shape), "t": (-1,)}, "v", (-1, *shape), run, fingerprint, further, any_input)


def best_device() -> str:
    if torch.cuda.is_available():
        return "cuda"
    return "mps" if torch.backends.mps.is_available() else "cpu"


def best_dtype(device: torch.device) -> torch.dtype:
    """bfloat16 on a GPU that has it. Large transformers can overflow float16, so that is only for older cards."""
    if device.type == "cpu":
        return torch.float32
    if device.type == "cuda" and torch.cuda.get_device_capability(device)[0] < 8:
        return torch.float16
    return torch.bfloat16


def text(parameters: Parameters, name: str) -> str:
    value = parameters.get(name, "")
    if not isinstance(value, str):
        raise Refusal(f"the parameter {name} must be a string")
    return value
