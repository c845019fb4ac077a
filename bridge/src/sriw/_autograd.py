"""Gradients from torch's autograd, and the trial that shows whether a function allows them."""

import contextlib
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _parts
from ._tensors import Placement, is_tensor, to_numpy

Array = NDArray[Any]
# The most bytes of activations to keep at a time, unless one row alone needs more.
ACTIVATIONS = 1 << 29


class NoGradientError(Exception):
    """Says why a function has no gradient, in words that follow its name."""


class Pass:
    """A call of f on tensors that keeps its activations. Nothing gets a .grad."""

    def __init__(self, f: Callable[[Any], Any], x: Array, parts: _parts.Parts, placement: Placement) -> None:
        self.placement, self.rows = placement, len(x)
        self.inputs: list[Any] = []
        with self._recording():
            self.result = f(_parts.restore(parts, x, 1, self._input))
            self.outputs = list(self._tensors(self.result))

    @contextlib.contextmanager
    def _recording(self) -> Iterator[None]:
        with self.placement.torch.inference_mode(False), self.placement.torch.enable_grad():
            yield

    def _input(self, array: Array) -> Any:
        tensor = self.placement.tensor(array)
        self.inputs.append(tensor.requires_grad_(tensor.is_floating_point()))
        return tensor.clone()  # The function may write to it.

    def _tensors(self, value: Any) -> Iterator[Any]:
        if isinstance(value, list) and value and all(map(is_tensor, value)):
            yield self.placement.torch.stack(value)
        elif isinstance(value, tuple):
            for part in value:
                yield from self._tensors(part)
        elif hasattr(value, "keys"):
            for key in value:
                yield from self._tensors(value[key])
        else:
            yield value if is_tensor(value) else self.placement.torch.as_tensor(np.array(value))

    def values(self) -> Array:
        """Returns the result, with a flat row for each of x."""
        return _joined([to_numpy(output) for output in self.outputs], self.rows)

    def back(self, outer: Array, strict: bool = False) -> Array:
        """Takes a gradient with respect to the values back to x. If strict, they must depend on x."""
        ends = np.cumsum([output.numel() // self.rows for output in self.outputs])
        with self._recording():
            total = sum(
                (output.reshape(self.rows, -1) * self.placement.torch.tensor(part).to(output)).sum()
                for output, part in zip(self.outputs, np.split(outer, ends[:-1], axis=1), strict=True)
                if output.requires_grad
            )
            inputs = [tensor for tensor in self.inputs if tensor.requires_grad]
            found = []
            if is_tensor(total) and inputs:
                found = list(self.placement.torch.autograd.grad(total, inputs, allow_unused=True))
        slopes = {id(tensor): to_numpy(slope) for tensor, slope in zip(inputs, found) if slope is not None}
        if strict and not slopes:
            raise NoGradientError("leaves autograd on the way, as under no_grad or through NumPy")
        return _joined([slopes.get(id(tensor), np.zeros(tensor.shape, "<f4")) for tensor in self.inputs], self.rows)


def _joined(arrays: list[Array], rows: int) -> Array:
    return np.concatenate([array.reshape(rows, -1) for array in arrays], axis=1)


def finite(gradient: Array) -> Array:
    """Returns flat rows in float32, with zeros in place of any that is not finite."""
    with np.errstate(over="ignore"):
        rows = gradient.reshape(len(gradient), -1).astype("<f4")
    rows[~np.isfinite(rows).all(axis=1)] = 0
    return rows


def pieces(rows: int, most: int) -> list[slice]:
    return [slice(first, first + most) for first in range(0, rows, most)]


@contextlib.contextmanager
def trying() -> Iterator[None]:
    """Keeps a trial quiet, and turns whatever it raises into the reason why there is no gradient."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            yield
        except NoGradientError:
            raise
        except Exception as error:
            words = str(error).partition("\n")[0].partition(". ")[0][:120]
            raise NoGradientError(f"fails under autograd ({type(error).__name__}: {words})") from None


def try_pass(f: Callable[[Any], Any], x: Array, parts: _parts.Parts, placement: Placement) -> tuple[Array, Array, int]:
    """Returns random weights for f's values, the gradient of their sum, and the bytes of activations in a row."""
    torch, held = placement.torch, [1]

    def count(tensor: Any) -> Any:
        if not isinstance(tensor if tensor._base is None else tensor._base, torch.nn.Parameter):
            held.append(tensor.numel() * tensor.element_size())
        return tensor.detach()

    with torch.autograd.graph.saved_tensors_hooks(count, lambda tensor: tensor):
        forward = Pass(f, x, parts, placement)
    weights = np.random.default_rng(1).standard_normal(forward.values().shape, dtype=np.float32)
    return weights, forward.back(weights, strict=True), -(-sum(held) // len(x))


def try_model(f: Callable[[Any], Any], x: Array, parts: _parts.Parts, placement: Placement) -> int:
    """Returns the bytes of activations that f keeps for the one row x, having checked its gradient by a difference.

    A loop whose network alone runs under no_grad still has a gradient, but a wrong one.
    """
    weights, gradient, held = try_pass(f, x, parts, placement)
    slope, step = float(np.linalg.norm(gradient)), max(0.02, 0.001 * x.size**0.5)
    if not 0 < slope < np.inf:
        raise NoGradientError(f"has a gradient of length {slope:g}")
    if min(dtype.itemsize for dtype in placement.dtypes) >= 4:  # In 16 bits, a difference is mostly rounding.
        move = (step / slope * gradient).reshape(x.shape)
        high, low = (Pass(f, moved, parts, placement).values().astype(np.float64) for moved in (x + move, x - move))
        if not abs(np.sum(weights * (high - low)) / (2 * step * slope) - 1) < 0.2:
            raise NoGradientError("does not change as its gradient says, as when a part of it runs under no_grad")
    return held
