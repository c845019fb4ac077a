"""Functions, modules and pipelines, as models that the command can call."""

import dataclasses
import functools
import inspect
import re
import sys
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _fingerprint
from ._errors import InputError, add_note
from ._flags import PREFIX, flag_of, text_of
from ._functions import name_of, numbers, pictures
from ._tensors import Placement, is_tensor, module_of, placement_of

Array = NDArray[Any]


@dataclasses.dataclass
class Lent:
    """A model that stays in this process."""

    name: str
    evaluate: Callable[[Array, Array, str], Any]
    fingerprint: str
    # The fingerprint is not the whole model's, so the command adds its output at some fixed states.
    opaque: bool
    decoder: Callable[[Array], Any] | None = None
    defaults: dict[str, Any] = dataclasses.field(default_factory=dict)
    close: Callable[[], Any] = lambda: None
    # The conventions and the guidance are already applied, as a pipeline's are.
    guided: bool = False

    def describe(self) -> dict[str, Any]:
        return {
            "name": PREFIX + self.name,
            "fingerprint": self.fingerprint,
            "opaque": self.opaque,
            "guided": self.guided,
            "decodes": self.decoder is not None,
            "defaults": {flag_of(key): text_of(key, value) for key, value in self.defaults.items()},
        }

    def velocity(self, x: Array, t: Array, condition: str) -> Array:
        result = self.evaluate(x, t, condition)
        if is_tensor(getattr(result, "sample", None)):  # So diffusers' networks return theirs.
            result = result.sample
        v = numbers(result, self.name)
        if v.shape != x.shape:
            raise InputError(
                f"{self.name} returned the shape {v.shape} for x of shape {x.shape} and t of shape {t.shape}, "
                "but must return that of x"
            )
        return v.astype("<f4", copy=False)

    def decode(self, x: Array) -> Array:
        if self.decoder is None:
            raise InputError(f"{self.name} has no decoder")
        return pictures(self.decoder(x), len(x))


def lend_flow(flow: Any, keywords: dict[str, Any]) -> Lent:
    """Lends an object with a shape and a method velocity(x, t), and gives the keywords its shape and batch limit."""
    name = re.sub(r"[^\w.]+", "-", str(getattr(flow, "name", type(flow).__name__)))
    for keyword in ("given", "condition", "tensors"):
        if keyword in keywords:
            raise InputError(f"{name} takes no {keyword}: leave it out")
    shape = text_of("shape", flow.shape)
    if text_of("shape", keywords.setdefault("shape", shape)) != shape:
        raise InputError(f"{name} has states of shape {tuple(flow.shape)}: leave out shape")
    defaults = dict(getattr(flow, "defaults", {}))
    if "batch_limit" in defaults:
        keywords.setdefault("batch_limit", defaults.pop("batch_limit"))
    fingerprint = keywords.pop("fingerprint", getattr(flow, "fingerprint", ""))
    decoder = _decoder(keywords.pop("decode", getattr(flow, "decode", None)), None)
    close = getattr(flow, "close", lambda: None)
    return Lent(name, lambda x, t, _: flow.velocity(x, t), str(fingerprint), not fingerprint, decoder, defaults, close)


def lend_callable(f: Callable[..., Any], keywords: dict[str, Any]) -> Lent:
    """Lends a function or a module f(x, t), and takes the keywords that are about it."""
    name, module, tensors = name_of(f), module_of(f), keywords.pop("tensors", None)
    given = keywords.pop("given", {})
    if not isinstance(given, Mapping):
        raise InputError(f"given takes a dict of the further arguments of {name}, such as {{'y': 3}}")
    parameters = _parameters(f, name, [*given, *(["condition"] if keywords.get("condition") else [])])
    placement = placement_of(f, name, tensors)
    call = _on_tensors(f, placement, given, parameters) if placement else _on_arrays(f, given)

    def evaluate(x: Array, t: Array, condition: str) -> Any:
        return call(x, t, condition=condition) if condition else call(x, t)

    own = keywords.pop("fingerprint", None)
    opaque = own is None and module is None
    if own is None and module is not None:
        own = _fingerprint.of_module(f, module)
    if given:
        name += f"({','.join(f'{key}={_shown(given[key])}' for key in sorted(given))})"
    fingerprint = _fingerprint.digest((own, sorted(given.items())))
    return Lent(name, evaluate, fingerprint, opaque, _decoder(keywords.pop("decode", None), tensors))


def _shown(value: Any) -> str:
    """Names a condition in the record: a short one as it is, and any other by its hash."""
    if isinstance(value, (str, int, float)) and re.fullmatch(r"[\w.+-]{1,24}", str(value)):
        return str(value)
    return "#" + _fingerprint.digest(value)[:8]


def _decoder(decode: Any, tensors: Any) -> Callable[[Array], Any] | None:
    if decode is None:
        return None
    if not callable(decode):
        raise InputError("decode takes a function from a batch of states to their images")
    placement = placement_of(decode, "decode", None if module_of(decode) is not None else tensors)
    if placement is None:
        return lambda x: decode(x)

    def on_tensors(x: Array) -> Any:
        result = placement.call(decode, x)
        return getattr(result, "sample", result)

    return on_tensors


def _parameters(f: Any, name: str, further: list[str]) -> Mapping[str, inspect.Parameter]:
    """Returns f's parameters, having checked that it can take x, t and some further arguments."""
    try:
        signature = inspect.signature(f.forward if module_of(f) is f else f)
    except (TypeError, ValueError):  # Compiled code may have none.
        return {}
    try:
        signature.bind(None, None, **dict.fromkeys(further))
    except TypeError as error:
        call = ", ".join(["x", "t", *(f"{key}=…" for key in further)])
        raise InputError(
            f"cannot call {name}({call}): {error}. A model takes x and t, and its further arguments go in given={{...}}"
        ) from None
    return signature.parameters


def _on_arrays(f: Callable[..., Any], given: Mapping[str, Any]) -> Callable[..., Any]:
    def call(x: Array, t: Array, **condition: str) -> Any:
        try:
            return f(x, t, **given, **condition)
        except (TypeError, AttributeError) as error:
            if "torch" in sys.modules and "numpy" in str(error):
                add_note(error, "sriw gives a function NumPy arrays. For tensors, pass tensors=True or tensors='cuda'.")
            raise

    return call


def _is_plain(value: Any, parameter: inspect.Parameter | None) -> bool:
    """Whether an argument goes to a module as it is: a number does if its annotation or its default is a number."""
    if not (is_tensor(value) or isinstance(value, (int, float, list, tuple, np.ndarray, np.number))):
        return True
    if isinstance(value, (list, tuple)):
        return any(isinstance(item, str) or is_tensor(item) for item in value)
    if parameter is None or not isinstance(value, (int, float, np.number)):
        return False
    if parameter.annotation is parameter.empty:
        return isinstance(parameter.default, (int, float))
    written = inspect.formatannotation(parameter.annotation)
    return "Tensor" not in written and re.search(r"\b(bool|int|float)\b", written) is not None


def _on_tensors(
    f: Callable[..., Any], placement: Placement, given: Mapping[str, Any], parameters: Mapping[str, inspect.Parameter]
) -> Callable[..., Any]:
    """Each number or array that is given is the condition of one row, and is repeated for the batch."""
    plain = {key: value for key, value in given.items() if _is_plain(value, parameters.get(key))}
    rows = {key: placement.tensor(value) for key, value in given.items() if key not in plain}
    bound = functools.partial(f, **plain)

    def call(x: Array, t: Array, **condition: str) -> Any:
        repeated = {key: row.expand(len(x), *row.shape).clone() for key, row in rows.items()}
        return placement.call(bound, x, t, **repeated, **condition)

    return call
