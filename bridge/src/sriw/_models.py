"""Functions, modules and pipelines, as models that the command can call."""

import contextlib
import dataclasses
import inspect
import re
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _fingerprint, _parts
from ._calling import Calling
from ._conditions import Each
from ._errors import InputError, add_note
from ._flags import PREFIX, flag_of, text_of
from ._functions import call_on, name_of, numbers, pictures
from ._progress import Progress
from ._signature import Signature
from ._tensors import Placement, is_tensor, module_of, placement_of

if TYPE_CHECKING:
    from ._generator import Lending

Array = NDArray[Any]
WRAPPER = "wrap it, as in sriw.sample(lambda x, t: net(x, t[:, None], …), …), with tensors=True for a torch module"


@dataclasses.dataclass
class Lent:
    """A model that stays in this process."""

    name: str
    # A velocity takes x, t and the further arguments of the rows. A generator has none.
    evaluate: Callable[..., Any] | None
    fingerprint: str
    # The fingerprint is not the whole model's, so the command adds its output at some fixed states.
    opaque: bool
    decoder: Callable[[Array], Any] | None = None
    defaults: dict[str, Any] = dataclasses.field(default_factory=dict)
    close: Callable[[], Any] = lambda: None
    # The conventions and the guidance are already applied, as a pipeline's are.
    guided: bool = False
    each: Each | None = None
    generator: "Lending | None" = None
    # It is set for a velocity on tensors, whose evaluate then also takes a tensor for x, and records gradients.
    placement: Placement | None = None

    def describe(self) -> dict[str, Any]:
        return {
            "name": PREFIX + self.name,
            "fingerprint": self.fingerprint,
            "opaque": self.opaque,
            "guided": self.guided,
            "decodes": self.decoder is not None,
            "defaults": {flag_of(key): text_of(key, value) for key, value in self.defaults.items()},
            "conditions": self.each and self.each.labels(),
            "generator": self.generator and self.generator.describe(),
        }

    def further(self, rows: int, condition: str, conditions: Sequence[int] | None) -> dict[str, Any]:
        """Returns the arguments of a velocity besides x and t."""
        return (self.each.rows(conditions, rows) if self.each else {}) | ({"condition": condition} if condition else {})

    def velocity(self, x: Array, t: Array, condition: str, conditions: Sequence[int] | None = None) -> Array:
        assert self.evaluate is not None
        result = self.evaluate(x, t, **self.further(len(x), condition, conditions))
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
    for keyword in ("given", "each", "condition", "tensors"):
        if keyword in keywords:
            raise InputError(f"{name} takes no {keyword}: leave it out")
    shape = text_of("shape", flow.shape)
    if text_of("shape", keywords.setdefault("shape", shape)) != shape:
        raise InputError(f"{name} has states of shape {tuple(flow.shape)}: leave out shape")
    defaults = dict(getattr(flow, "defaults", {}))
    if "batch_limit" in defaults:
        keywords.setdefault("batch_limit", defaults.pop("batch_limit"))
    fingerprint = keywords.pop("fingerprint", getattr(flow, "fingerprint", ""))
    decoder = decoder_of(keywords.pop("decode", getattr(flow, "decode", None)), None)
    close = getattr(flow, "close", lambda: None)
    return Lent(name, flow.velocity, str(fingerprint), not fingerprint, decoder, defaults, close)


def lend_callable(f: Callable[..., Any], keywords: dict[str, Any]) -> Lent:
    """Lends a function or a module f(x, t), and takes the keywords that are about it."""
    name, module, tensors = name_of(f), module_of(f), keywords.pop("tensors", None)
    given, each = take_conditions(keywords, name)
    further = [*given, *(each.values if each else []), *(["condition"] if keywords.get("condition") else [])]
    signature = Signature(f, name, further, WRAPPER)
    _check_guidance(keywords, name, further)
    placement = placement_of(f, name, tensors)
    note = (lambda message: None) if keywords.get("quiet") else Progress("", quiet=True).note
    calling = Calling(signature, name, placement, WRAPPER, note)
    evaluate = _evaluator(calling, given, each)
    own = keywords.pop("fingerprint", None)
    opaque = own is None and module is None
    if own is None and module is not None:
        own = _fingerprint.of_module(f, module)
    conditions = (own, sorted(given.items()), *([each.values] if each else []))
    decoder = decoder_of(keywords.pop("decode", None), tensors)
    fingerprint = _fingerprint.digest(conditions)
    return Lent(named(name, given), evaluate, fingerprint, opaque, decoder, each=each, placement=placement)


def take_conditions(keywords: dict[str, Any], name: str) -> tuple[dict[str, Any], Each | None]:
    """Takes the keywords given and each."""
    given = keywords.pop("given", {})
    if not isinstance(given, Mapping):
        raise InputError(f"given takes a dict of the further arguments of {name}, such as {{'y': 3}}")
    each = Each(keywords.pop("each")) if "each" in keywords else None
    for key in each.values if each else []:
        if key in given or (key == "condition" and key in keywords):
            raise InputError(f"{key} is given both once and in each: give only one")
    return dict(given), each


def named(name: str, given: Mapping[str, Any]) -> str:
    """Returns a model's name with its conditions."""
    return f"{name}({','.join(f'{key}={_shown(given[key])}' for key in sorted(given))})" if given else name


def _shown(value: Any) -> str:
    """Names a condition in the record: a short one as it is, and any other by its hash."""
    if isinstance(value, (str, int, float)) and re.fullmatch(r"[\w.+-]{1,24}", str(value)):
        return str(value)
    return "#" + _fingerprint.digest(value)[:8]


def decoder_of(decode: Any, tensors: Any, parts: _parts.Parts | None = None) -> Callable[[Array], Any] | None:
    """Returns the function that takes flat states to their images. parts is the layout of a generator's samples."""
    if decode is None:
        return None
    if not callable(decode):
        raise InputError("decode takes a function from a batch of states to their images")
    placement = placement_of(decode, "decode", None if module_of(decode) is not None else tensors)

    def decoder(x: Array) -> Any:
        result = call_on(decode, x, parts, placement)
        return getattr(result, "sample", result)

    return decoder


def _check_guidance(keywords: Mapping[str, Any], name: str, further: Sequence[str]) -> None:
    """A residual or a tilt may supply the condition."""
    if (
        keywords.get("guidance", 1) in (0, 1)
        or not further
        or {"condition", "residual", "tilt"} & {*keywords, *further}
    ):
        return
    raise InputError(
        f"guidance also calls {name} with the empty condition, and sriw cannot guess which {further[0]} that is. "
        f"Say so in a wrapper: sriw.sample(lambda x, t, condition='': net(x, t, {further[0]}=(wanted if condition "
        "else empty).expand(len(x), *wanted.shape)), condition='wanted', guidance=…, tensors=True), where wanted and "
        "empty are the tensors of one row. The empty label is often the number of classes"
    )


def _evaluator(calling: Calling, given: Mapping[str, Any], each: Each | None) -> Callable[..., Any]:
    """A function gets what is given as it is, and a module gets a row of it for each state."""
    placement, parameters = calling.placement, calling.signature.parameters
    whole = {key: value for key, value in given.items() if not placement or _is_plain(value, parameters.get(key))}
    rows = {key: value for key, value in given.items() if key not in whole}
    calling.numbers = {key: value for key, value in rows.items() if isinstance(value, (int, float, np.number))}
    repeated = on_rows(rows, parameters, placement)

    def call(x: Array, t: Array, **further: Any) -> Any:
        varied = {key: further.pop(key) for key in (each.values if each else ())}
        if is_tensor(x):
            return calling.again(x, t, repeated(len(x)) | varied, whole | further)
        try:
            with placement.torch.no_grad() if placement else contextlib.nullcontext():
                return calling(x, t, repeated(len(x)) | varied, whole | further)
        except (TypeError, AttributeError) as error:
            if not placement and "torch" in sys.modules and "numpy" in str(error):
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


def on_rows(
    given: Mapping[str, Any], parameters: Mapping[str, inspect.Parameter], placement: Placement | None
) -> Callable[[int], dict[str, Any]]:
    """Each number or array that is given is the condition of one row. The result repeats it for some rows."""
    plain = {key: value for key, value in given.items() if _is_plain(value, parameters.get(key))}
    rows = {key: placement.tensor(value) if placement else value for key, value in given.items() if key not in plain}

    def repeat(row: Any, count: int) -> Any:
        return row.expand(count, *row.shape).clone() if is_tensor(row) else np.repeat([row], count, axis=0)

    return lambda count: plain | {key: repeat(row, count) for key, row in rows.items()}
