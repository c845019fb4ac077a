"""The keyword each: many conditions in one call."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ._errors import InputError
from ._tensors import is_tensor, to_numpy


class Each:
    """Some named arguments, each with a value for every condition."""

    def __init__(self, each: Any) -> None:
        if not isinstance(each, Mapping) or not each:
            raise InputError("each takes a dict with a list or an array of conditions, such as {'y': [0, 1, 2]}")
        self.values = {str(name): _rows(str(name), values) for name, values in each.items()}
        counts = {name: len(values) for name, values in self.values.items()}
        self.count = min(counts.values())
        if self.count != max(counts.values()):
            raise InputError(f"the entries of each must have one length, and have {counts}")

    def labels(self) -> list[str]:
        """Names each condition: by its text or its number, and otherwise by its place."""
        return [", ".join(_label(name, values, i) for name, values in self.values.items()) for i in range(self.count)]

    def rows(self, conditions: Sequence[int] | None, rows: int) -> dict[str, Any]:
        """Returns each argument with a row for each of some conditions. None stands for the first."""
        chosen = list(conditions or [0] * rows)
        return {
            name: [values[i] for i in chosen] if isinstance(values, list) else values[chosen]
            for name, values in self.values.items()
        }


def _rows(name: str, values: Any) -> Any:
    """Returns a tensor as it is, numbers as an array, and anything else, such as texts, as a list."""
    if isinstance(values, range):
        values = list(values)
    if isinstance(values, (str, Mapping)) or not hasattr(values, "__len__") or getattr(values, "ndim", 1) == 0:
        raise InputError(f"each[{name!r}] takes a list or an array, with an entry for each condition")
    if len(values) == 0:
        raise InputError(f"each[{name!r}] is empty: give at least one condition")
    if is_tensor(values):
        return values
    if isinstance(values, (list, tuple)) and all(is_tensor(v) and v.shape == values[0].shape for v in values):
        return values[0].new_empty(0).new_tensor(np.stack([to_numpy(value) for value in values]))
    try:
        array = np.asarray(values)
    except (ValueError, TypeError):  # They differ in shape.
        return list(values)
    return array if array.dtype.kind in "biuf" else [str(v) if isinstance(v, str) else v for v in values]


def _label(name: str, values: Any, i: int) -> str:
    value = values[i]
    if isinstance(value, str):
        return value
    if not isinstance(values, list) and value.ndim == 0:
        return f"{name}={value.item():g}"
    return f"{name}[{i}]"
