"""Several arrays, in dicts and tuples, as the one row of numbers that the command sees, and back."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError
from ._tensors import to_numpy

# The layout of one row, as a record holds it: {"shape": […], "dtype": "…"}, {"dict": {name: …}} or {"tuple": […]}.
Parts = dict[str, Any]

# Up to this many numbers in a dict get names that expressions can use.
NAMED = 4096


def of_shape(shape: Any) -> Parts:
    """Returns the layout of noise with a shape, or with a dict of shapes."""
    if isinstance(shape, Mapping) and shape and all(isinstance(name, str) for name in shape):
        return {"dict": {name: of_shape(part) for name, part in shape.items()}}
    lengths = np.atleast_1d(shape) if isinstance(shape, (int, np.integer, tuple, list)) else np.array([0])
    if lengths.ndim > 1 or (lengths.size and (lengths.dtype.kind not in "iu" or lengths.min() < 1)):
        raise InputError(f"shape is {shape!r}, but takes lengths of 1 or more, as (4, 64, 64), or a dict of such")
    return {"shape": lengths.tolist(), "dtype": "float32"}


def of_result(result: Any, rows: int, who: str) -> Parts:
    """Returns the layout of what a function returned for some rows."""
    if isinstance(result, Mapping) and result and all(isinstance(name, str) for name in result):
        return {"dict": {name: of_result(part, rows, f"{who}, under {name!r},") for name, part in result.items()}}
    if isinstance(result, tuple) and result:
        return {"tuple": [of_result(part, rows, f"{who}, in place {i},") for i, part in enumerate(result)]}
    array = _array(result, who)
    if array.shape[:1] != (rows,) or array.size == 0:
        raise InputError(
            f"{who} returned the shape {array.shape} for {rows} rows of noise, "
            "but must return a sample for each row, along the first axis"
        )
    return {"shape": list(array.shape[1:]), "dtype": array.dtype.name}


def _array(result: Any, who: str) -> NDArray[Any]:
    try:
        array = np.stack([to_numpy(row) for row in result]) if isinstance(result, list) else to_numpy(result)
    except (ValueError, TypeError):
        array = None
    if array is None or array.dtype.kind not in "biuf":
        raise InputError(
            f"{who} returned {'None' if result is None else 'a ' + type(result).__name__}, "
            "but must return an array of real numbers, or a dict or a tuple of such arrays"
        )
    return array


def _children(parts: Parts) -> Iterator[tuple[Any, Parts]]:
    yield from parts["dict"].items() if "dict" in parts else enumerate(parts["tuple"])


def size(parts: Parts) -> int:
    return math.prod(parts["shape"]) if "shape" in parts else sum(size(part) for _, part in _children(parts))


def shape(parts: Parts) -> list[int]:
    """Returns the shape that the command sees: that of a lone array, and otherwise a flat one."""
    return list(parts.get("shape") or [size(parts)])


def leaves(parts: Parts, value: Any, axes: int, who: str) -> Iterator[NDArray[Any]]:
    """Yields each array of a value, flat after its first few axes, having checked it against the layout."""
    if "shape" in parts:
        array = _array(value, who)
        if list(array.shape[axes:]) != parts["shape"] or array.ndim < axes:
            raise InputError(
                f"{who} has the shape {array.shape[axes:]} for each sample, where {tuple(parts['shape'])} is expected: "
                "all samples and their previews must have one shape"
            )
        yield array.reshape(*array.shape[:axes], -1)
        return
    keys = [key for key, _ in _children(parts)]
    found = list(value) if isinstance(value, Mapping) else list(range(len(value))) if isinstance(value, tuple) else []
    if set(found) != set(keys):
        raise InputError(f"{who} has the parts {found}, where {keys} are expected")
    for key, part in _children(parts):
        yield from leaves(part, value[key], axes, who)


def ordered(parts: Parts, value: Any) -> Any:
    """Returns a value with the entries of its dicts in the layout's order."""
    if "shape" in parts:
        return value
    entries = {key: ordered(part, value[key]) for key, part in _children(parts)}
    return entries if "dict" in parts else tuple(entries.values())


def flatten(parts: Parts, value: Any, axes: int, who: str) -> NDArray[np.float32]:
    """Returns a value whose arrays share their first few axes as one array, with the command's shape after those."""
    with np.errstate(over="ignore"):
        arrays = [array.astype("<f4", copy=False) for array in leaves(parts, value, axes, who)]
    if len({array.shape[:axes] for array in arrays}) > 1:
        raise InputError(f"{who} has arrays with different numbers of rows")
    flat = arrays[0] if len(arrays) == 1 else np.concatenate(arrays, axis=-1)
    return flat.reshape(*flat.shape[:axes], *shape(parts))


def restore(parts: Parts, array: NDArray[Any], axes: int, leaf: Callable[[NDArray[Any]], Any] = lambda x: x) -> Any:
    """Undoes flatten, and passes each array through leaf."""
    lead = array.shape[:axes]
    if "shape" in parts:
        dtype = np.dtype(parts["dtype"])
        if dtype.kind not in "biuf":
            raise InputError("the record of the samples' parts is damaged")
        return leaf(array.reshape(*lead, *parts["shape"]).astype(dtype, order="C", copy=False))
    flat, start, restored = array.reshape(*lead, -1), 0, {}
    for key, part in _children(parts):
        restored[key] = restore(part, flat[..., start : start + size(part)], axes, leaf)
        start += size(part)
    return restored if "dict" in parts else tuple(restored.values())


def columns(parts: Parts) -> list[str] | None:
    """Names the numbers of a small dict: success for a lone one, and cell0, cell1, … for those of an array."""
    if "dict" not in parts or size(parts) > NAMED:
        return None
    names: list[str] = []
    for key, part in _children(parts):
        names += [key] if size(part) == 1 else [f"{key}{i}" for i in range(size(part))]
    reserved = any(re.sub(r"[-_\s]", "", name.lower()) in ("", "set", "sample", "logweight") for name in names)
    return None if reserved or len(set(names)) < len(names) else names
