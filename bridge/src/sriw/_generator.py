"""The caller's own sampler: noise in, sample out."""

import dataclasses
import hashlib
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from . import _fingerprint, _parts
from ._conditions import Each
from ._errors import InputError, warn
from ._functions import name_of
from ._models import Array, Lent, decoder_of, named, on_rows, take_conditions
from ._tensors import is_tensor, module_of, placement_of

Shape = int | Sequence[int]


class Generator:
    """A sampler of your own, as a function from N(0, I) noise to samples. It needs no conventions.

        g = sriw.Generator(lambda z, steps: my_sampler(z, steps), shape=(4, 64, 64), steps=28)
        drawn = sriw.sample(g, pool=32, n=4)

    Args:
        fn: takes noise z [batch, …shape], and returns a sample for each row: an array of any shape, or a dict or a
            tuple of arrays. By keyword it also gets steps, if the generator has them; seeds, an integer for each
            row, if it has a parameter of that name; and any conditions, with a row for each row of z. A stochastic
            sampler must take each row's further randomness from that row's seed. A seed is a hash of the row's
            noise, so it is the same in a preview, in any batch and in any shard. On first use fn gets one noise
            twice, which shows its samples' shape and whether it repeats itself.
        shape: of one noise, or a dict of shapes, for which z is a dict too.
        steps: those of a finished sample. sriw asks for fewer as previews.
        preview: a cheap stand-in for fn, which is called as fn is, but without steps.
        preview_cost: its cost as a share of fn's.
        tensors: True or a device, to get torch's tensors under no_grad in place of float32 arrays. A module does.
        gradient: lets a search for a rare event take gradients where torch's autograd cannot. It is called as fn is,
            but with dx after z. dx has the form of the samples, and is the gradient of some function with respect to
            them. It returns that function's gradient with respect to z.
        decode: a function from a batch of samples to their images, for plots.
        batch_limit: the most rows in one call.
    """

    def __init__(
        self,
        fn: Callable[..., Any],
        shape: Shape | Mapping[str, Shape],
        *,
        steps: int | None = None,
        preview: Callable[..., Any] | None = None,
        preview_cost: float | None = None,
        tensors: Any = None,
        gradient: Callable[..., Any] | None = None,
        decode: Callable[..., Any] | None = None,
        batch_limit: int | None = None,
    ) -> None:
        if not callable(fn) or not (preview is None or callable(preview)):
            raise InputError("a generator and its preview must be functions of a batch of noise")
        if (preview is None) != (preview_cost is None) or not (preview_cost is None or 0 < preview_cost < 1):
            raise InputError("a preview needs its preview_cost, a share of a finished sample's between 0 and 1")
        if not (gradient is None or callable(gradient)):
            raise InputError("gradient takes a function of z and dx, which returns the gradient with respect to z")
        self.gradient = gradient
        self.fn, self.shape, self.steps = fn, shape, _whole("steps", steps)
        self.preview, self.preview_cost, self.tensors = preview, preview_cost, tensors
        self.decode, self.batch_limit = decode, _whole("batch_limit", batch_limit)
        self._noise = _parts.of_shape(shape)
        # The layout of the samples under each choice of steps and conditions that has been examined.
        self._examined: dict[str, _parts.Parts] = {}

    @staticmethod
    def from_pipeline(pipe: Any, *, pictures: bool = False, batch: int | None = None, **keywords: Any) -> "Generator":
        """Returns the public call pipe(**keywords) of a diffusers pipeline that takes latents, under any scheduler.

        A sample is the latents that the pipeline hands to its VAE, and the generator's decode turns a batch of them
        into pictures. With pictures=True it is the picture itself, from 0 to 1. batch is the most rows in one call.
        """
        from ._pipelines.lending import PipelineGenerator

        return PipelineGenerator(pipe, keywords, batch, pictures)

    def _lend(self, keywords: dict[str, Any]) -> Lent:
        return lend_generator(self, keywords)

    def __repr__(self) -> str:
        steps = f", {self.steps} steps" if self.steps else ""
        return f"<sriw.Generator {name_of(self.fn)}: noise of shape {self.shape}{steps}>"


def _whole(keyword: str, value: Any) -> int | None:
    if value is not None and (isinstance(value, bool) or not isinstance(value, (int, np.integer)) or value < 1):
        raise InputError(f"{keyword} is {value!r}, but takes a whole number of 1 or more")
    return None if value is None else int(value)


def seeds_of(noise: Array) -> Array:
    """Hashes each row. A row thus keeps its seed from preview to finish, in any batch and in any shard."""
    digests = b"".join(hashlib.blake2b(row.data, digest_size=4).digest() for row in np.ascontiguousarray(noise))
    return np.asarray(np.frombuffer(digests, "<u4") >> 1, np.int64)


class _Call:
    """One of a generator's functions, with all its arguments but the noise."""

    def __init__(
        self,
        g: Generator,
        f: Callable[..., Any],
        steps: bool,
        given: Mapping[str, Any],
        each: Each | None,
        arrays: Sequence[str] = ("z",),
    ) -> None:
        self.f, self.name, self.noise, self.each = f, name_of(f), g._noise, each
        self.placement = placement_of(f, self.name, g.tensors)
        keywords = [*given, *(each.values if each else []), *(["steps"] if steps else [])]
        parameters = _parameters(f, self.name, arrays, keywords)
        self.steps, self.seeded = steps, "seeds" in parameters
        self.given = on_rows(given, parameters, self.placement)

    def bound(self, seeds: Array, steps: int, conditions: Sequence[int] | None) -> Callable[..., Any]:
        """Returns the function of the noise alone, for as many rows as there are seeds."""

        def f(*arrays: Any) -> Any:
            keywords = self.given(len(seeds)) | (self.each.rows(conditions, len(seeds)) if self.each else {})
            if self.placement is not None:
                keywords = self.placement.arguments(keywords)
            if self.seeded:  # torch takes only Python's integers.
                keywords["seeds"] = seeds if self.placement is None else seeds.tolist()
            return self.f(*arrays, **keywords, **({"steps": steps} if self.steps else {}))

        return f

    def __call__(self, z: Array, steps: int, conditions: Sequence[int] | None, *further: Any) -> Any:
        f = self.bound(seeds_of(z) if self.seeded else np.empty(len(z)), steps, conditions)
        if self.placement is None:
            return f(_parts.restore(self.noise, z, 1), *further)
        with self.placement.torch.no_grad():
            return f(_parts.restore(self.noise, z, 1, self.placement.tensor), *further)


def _parameters(f: Any, name: str, arrays: Sequence[str], keywords: list[str]) -> Mapping[str, inspect.Parameter]:
    """Returns f's parameters, having checked that it can take some arrays and some keywords."""
    try:
        signature = inspect.signature(f.forward if module_of(f) is f else f)
    except (TypeError, ValueError):  # Compiled code may have none.
        return {}
    keywords = keywords + [key for key in ["seeds"] if key in signature.parameters]
    try:
        signature.bind(*arrays, **dict.fromkeys(keywords))
    except TypeError as error:
        call = ", ".join([*arrays, *(f"{key}=…" for key in keywords)])
        raise InputError(
            f"cannot call {name}({call}): {error}. A generator's function gets steps if Generator has steps=, "
            "and its conditions from given={...} or each={...}"
        ) from None
    return signature.parameters


@dataclasses.dataclass
class Lending:
    """A generator at work for one call of the command."""

    g: Generator
    steps: int | None
    fn: _Call
    preview: _Call | None
    gradient: _Call | None
    parts: _parts.Parts = dataclasses.field(default_factory=dict)
    spent: float = 0
    warned: bool = False

    def describe(self) -> dict[str, Any]:
        return {
            "noise_shape": _parts.shape(self.g._noise),
            "shape": _parts.shape(self.parts),
            "columns": _parts.columns(self.parts),
            "parts": self.parts,
            "steps": self.steps or 0,
            "preview_cost": self.g.preview_cost or 0,
            "spent": self.spent,
        }

    def generate(self, noise: Array, steps: int, conditions: Sequence[int] | None) -> Array:
        """Returns the finished samples of some flat noise if steps is 0, and otherwise their previews."""
        z = noise.reshape(-1, _parts.size(self.g._noise))
        call = self.preview if steps and self.preview else self.fn
        result, who = call(z, steps or self.steps or 0, conditions), f"the result of {call.name}"
        x = _parts.flatten(self.parts, result, 1, who)
        if len(x) != len(z):
            raise InputError(f"{call.name} returned {len(x)} samples for {len(z)} rows of noise")
        if not steps:
            self._check_types(result, who)
        return x

    def _check_types(self, result: Any, who: str) -> None:
        """Samples pass as float32, and come back in the types that the first ones had."""
        if _parts.of_result(result, len(next(_parts.leaves(self.parts, result, 1, who))), who) != self.parts:
            raise InputError(f"{who} has other types than it had before: return the same ones for every batch")
        for array in _parts.leaves(self.parts, result, 1, who):
            if array.dtype.itemsize < 4 or array.dtype == np.float32 or self.warned:
                continue
            with np.errstate(all="ignore"):
                lost = np.abs(array.astype(np.float32) - array.astype(np.float64)).max(axis=0)
                spread = array.std(axis=0)
            self.warned = bool(np.any(lost > 0 if array.dtype.kind in "iu" else (lost > spread / 100) & (spread > 0)))
            if self.warned and (len(array) >= 8 or array.dtype.kind in "iu"):
                warn(f"{who} loses digits that matter in float32, which holds 7: subtract its large offset")
            else:
                self.warned = False

    def examine(self, rough: bool, limit: int | None) -> None:
        """Learns the samples' layout from one noise, which goes in twice to show whether it gives one sample."""
        steps = min(self.steps or 0, 4) if rough and self.preview is None else self.steps or 0
        z = np.random.default_rng(0).standard_normal((1, _parts.size(self.g._noise)), dtype=np.float32)
        batches = [z, z.copy()] if limit == 1 else [np.concatenate([z, z])]
        results = [self.fn(batch, steps, None) for batch in batches]
        self.parts = _parts.of_result(results[0], 2 // len(batches), self.fn.name)
        first, second = np.concatenate([_parts.flatten(self.parts, r, 1, self.fn.name) for r in results]).reshape(2, -1)
        self.spent = 2 * steps / self.steps if self.steps else 2
        with np.errstate(all="ignore"):
            differs = np.linalg.norm(first - second) > 1e-3 * np.linalg.norm(first)  # Rounding may depend on the row.
        if differs:
            cure = (
                "use seeds[i] for row i alone" if self.fn.seeded else "give it a parameter seeds, with one for each row"
            )
            warn(
                f"{self.fn.name} gave two samples for the same noise and seed. Estimates stay unbiased if each row's "
                "randomness is fresh, but a seed no longer repeats a run, previews foretell less, and a tilt cannot "
                f"resume: {cure}"
            )


def _explain_numbers(error: Exception, call: _Call, given: Mapping[str, Any]) -> None:
    """Adds to the error of a first call which numbers became tensors, since those may not broadcast as numbers do."""
    for key, value in call.given(1).items():
        if is_tensor(value) and isinstance(given[key], (int, float)) and hasattr(error, "add_note"):  # Python 3.11
            error.add_note(
                f"sriw passed {key} to {call.name} as a tensor of shape [batch]. "
                f"For the number itself, annotate the parameter as {key}: {type(given[key]).__name__}"
            )


def lend_generator(g: Generator, keywords: dict[str, Any]) -> Lent:
    """Lends a generator, and takes the keywords that are about it."""
    name = name_of(g.fn)
    for keyword in ("shape", "tensors"):
        if keyword in keywords:
            raise InputError(f"{keyword} belongs in sriw.Generator(…): leave it out here")
    if "steps" in keywords and g.steps is None:
        raise InputError(f"{name} has no steps: give sriw.Generator(…, steps=) a function that takes them")
    steps = _whole("steps", keywords.pop("steps", g.steps))
    given, each = take_conditions(keywords, name)
    if "condition" in keywords:
        given["condition"] = keywords.pop("condition")
    if g.batch_limit:
        keywords.setdefault("batch_limit", g.batch_limit)
    preview = None if g.preview is None else _Call(g, g.preview, False, given, each)
    gradient = None if g.gradient is None else _Call(g, g.gradient, steps is not None, given, each, ("z", "dx"))
    lending = Lending(g, steps, _Call(g, g.fn, steps is not None, given, each), preview, gradient)

    module = module_of(g.fn)
    own = keywords.pop("fingerprint", None) or (name if module is None else _fingerprint.of_module(g.fn, module))
    fingerprint = _fingerprint.digest((own, g._noise, steps, sorted(given.items()), each and each.values))
    shapes = {
        key: np.shape(value)
        for key, value in (given | (each.rows(None, 1) if each else {})).items()
        if hasattr(value, "shape")
    }
    key = repr((steps, shapes, {key: value for key, value in given.items() if isinstance(value, int)}))
    if key not in g._examined:
        try:
            lending.examine("pool" in keywords or "f" in keywords, keywords.get("batch_limit"))
        except Exception as error:
            _explain_numbers(error, lending.fn, given)
            raise
        g._examined[key] = lending.parts
    lending.parts = g._examined[key]
    decode = keywords.pop("decode", g.decode)
    decoder = decoder_of(decode, g.tensors, lending.parts)
    return Lent(named(name, given), None, fingerprint, False, decoder, each=each, generator=lending)
