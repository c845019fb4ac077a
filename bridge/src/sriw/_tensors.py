"""What it takes to call torch, which is never imported here unless the caller asks for tensors."""

import functools
import importlib
import itertools
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import warn


def is_tensor(value: object) -> bool:
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(value, torch.Tensor)


def to_numpy(value: Any) -> NDArray[Any]:
    if is_tensor(value):
        value = value.detach().cpu()
        narrow = value.is_floating_point() and value.element_size() < 4  # NumPy has no bfloat16.
        value = (value.float() if narrow else value).numpy()
    return np.asarray(value)


def module_of(f: object) -> Any:
    """Returns the torch module that f is, or is a method or a partial application of, or else None."""
    torch = sys.modules.get("torch")
    while isinstance(f, functools.partial):
        f = f.func
    for candidate in (f, getattr(f, "__self__", None)):
        if torch is not None and isinstance(candidate, torch.nn.Module):
            return candidate
    return None


class Placement:
    """The device and the dtype of the tensors that a function takes."""

    def __init__(self, module: Any = None, device: Any = None) -> None:
        self.torch: Any = importlib.import_module("torch")
        held = [] if module is None else itertools.chain(module.parameters(), module.buffers())
        floats = [tensor for tensor in held if tensor.is_floating_point()]
        self.device = device or (floats[0].device if floats else "cpu")
        # A module in 16 bits may keep some weights in float32, so x may need any of these.
        self.dtypes = list(dict.fromkeys(tensor.dtype for tensor in floats)) or [self.torch.float32]

    def tensor(self, value: Any, dtype: Any = None) -> Any:
        tensor = value if is_tensor(value) else self.torch.from_numpy(np.require(value, requirements=["C", "W"]))
        return tensor.to(self.device, (dtype or self.dtypes[0]) if tensor.is_floating_point() else None)

    def arguments(self, keywords: dict[str, Any]) -> dict[str, Any]:
        """Returns keywords with each array as a tensor here."""
        return {k: self.tensor(v) if is_tensor(v) or isinstance(v, np.ndarray) else v for k, v in keywords.items()}


def placement_of(f: object, name: str, tensors: Any = None) -> Placement | None:
    """Returns None if f takes NumPy arrays. tensors is True, False or a device, where the caller has said which."""
    module = module_of(f)
    if module is not None and any(getattr(part, "training", False) for part in module.modules()):
        warn(f"{name} is in training mode, in which dropout and batch norm make the results wrong: call .eval() on it")
    if tensors is False or (tensors is None and module is None):
        return None
    return Placement(module, None if tensors is True else tensors)
