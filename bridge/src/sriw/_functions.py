"""The caller's functions of samples, and the checks on what any of the caller's functions returns."""

import functools
import re
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _parts
from ._errors import InputError
from ._tensors import Placement, placement_of, to_numpy

# A rough f may also meet previews, and a rough event keeps its margins.
Role = Literal["guide", "margin", "event", "f", "rough f", "rough event"]


def name_of(f: object) -> str:
    while isinstance(f, functools.partial):
        f = f.func
    return re.sub(r"[^\w.]", "", str(getattr(f, "__name__", type(f).__name__)))


def numbers(result: Any, who: str) -> NDArray[Any]:
    """Returns a function's result as an array of real numbers."""
    try:
        array = to_numpy(result) if not isinstance(result, tuple) else None
    except (ValueError, TypeError):
        array = None
    if array is None or array.dtype.kind not in "biuf":
        found = f"an array of {result.dtype}" if hasattr(result, "dtype") else f"a {type(result).__name__}"
        raise InputError(
            f"{who} returned {'None' if result is None else found}, but must return one array of real numbers"
        )
    return array


def pictures(result: Any, rows: int) -> NDArray[np.uint8]:
    """Returns a decoder's result in the shape [rows, height, width, 3]."""
    array = numbers(result, "decode")
    found = array.shape
    if array.ndim == 3:
        array = array[..., None]
    elif array.ndim == 4 and array.shape[3] not in (1, 3):
        array = array.transpose(0, 2, 3, 1)
    if array.ndim != 4 or len(array) != rows or array.shape[3] not in (1, 3) or array.size == 0:
        raise InputError(f"decode returned the shape {found} for {rows} states, but must return [{rows}, H, W, 1 or 3]")
    if array.dtype.kind == "f":
        array = np.rint(255 * np.nan_to_num(array))
    return np.broadcast_to(array.clip(0, 255), (*array.shape[:3], 3)).astype(np.uint8)


def call_on(f: Callable[..., Any], x: NDArray[Any], parts: _parts.Parts | None, placement: Placement | None) -> Any:
    """Calls a function of samples, which get back any layout that their generator gave them."""
    parts = parts or {"shape": x.shape[1:], "dtype": x.dtype}
    if placement is None:
        return f(_parts.restore(parts, x, 1))
    with placement.torch.no_grad():
        return f(_parts.restore(parts, x, 1, placement.tensor))


class Function:
    """A function of a batch of samples, in one of the roles that an expression can have."""

    def __init__(self, f: Callable[..., Any], role: Role) -> None:
        self.f, self.role = f, role
        self.who = f"the {'function' if role.endswith('f') else role.removeprefix('rough ')} {name_of(f)}"
        self.placement = placement_of(f, self.who)
        self.width = 0
        self.shape: tuple[int, ...] = ()

    def __call__(self, x: NDArray[Any], parts: _parts.Parts | None = None) -> NDArray[Any]:
        """Returns the values in the shape [rows, width]."""
        result = numbers(call_on(self.f, x, parts, self.placement), self.who)
        self._check_shape(result, x)
        if self.role == "margin" and result.dtype == bool:
            raise InputError(
                f"{self.who} returned truth values, which cannot lead a search: "
                "return a number that rises towards the event and is above 0 in it, as x[:, 0] - 3 is for x[:, 0] > 3"
            )
        values = result.reshape(len(x), -1).astype("<f8")
        if self.role == "rough event" and result.dtype == bool:
            return np.where(values > 0, np.inf, -np.inf)
        if self.role != "rough f":  # The command checks its values at finished samples.
            self._check_values(values)
        if self.role == "event":
            return np.asarray((values > 0).any(axis=1, keepdims=True), "<f8")
        return values

    def _check_shape(self, result: NDArray[Any], x: NDArray[Any]) -> None:
        rows = len(x)
        returned = f"{self.who} returned the shape {result.shape} for a batch of shape {x.shape}"
        if result.shape[:1] != (rows,) or result.size == 0:
            raise InputError(f"{returned}, but must return a value for each of its {rows} samples, as x[:, 0] does")
        width = result.size // rows
        if self.width not in (0, width):
            raise InputError(f"{returned}, but gave each sample {self.width} values before")
        self.width, self.shape = width, result.shape[1:]

    def _check_values(self, values: NDArray[Any]) -> None:
        signed = self.role in ("margin", "event", "rough event")
        bad = (np.isnan(values) if signed else ~np.isfinite(values)).any(axis=1)
        if not bad.any():
            return
        cure = "return a finite number for every sample"
        if signed:
            cure = "return -inf for a sample that has no margin"
        elif self.role == "guide":
            cure += ", even for a rough preview (np.nan_to_num does)"
        found = "NaN" if np.isnan(values).any() else "infinity"
        raise InputError(f"{self.who} returned {found} for {bad.sum()} of {len(values)} samples: {cure}")
