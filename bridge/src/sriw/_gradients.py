"""The gradients that a search for a rare event asks for: of a generator or a velocity, and of a margin."""

import functools
import inspect
import math
import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from . import _parts
from ._autograd import ACTIVATIONS, Array, NoGradientError, Pass, finite, pieces, try_model, try_pass, trying
from ._child import Header
from ._errors import InputError
from ._functions import Function, call_on, name_of
from ._generator import Lending, seeds_of
from ._models import Lent
from ._tensors import Placement, placement_of

# A generator's trial takes at most so many steps. It costs a gradient, which counts as three samples, and two more.
TRIAL_STEPS, TRIAL_COST = 4, 5


def _noise(*shape: int) -> Array:
    return np.random.default_rng(0).standard_normal((1, *shape), dtype=np.float32)


class GeneratorGradient:
    """That of a generator or of its own preview, in two calls: forward, and then back."""

    def __init__(self, lending: Lending, preview: bool) -> None:
        self.lending, self.noise = lending, lending.g._noise
        self.call = lending.preview if preview and lending.preview else lending.fn
        self.own = None if preview else lending.gradient
        self.cost = (lending.g.preview_cost or 1) if preview else 1
        self.spent = 0.0
        self._held = 1.0  # The bytes of activations for a row and a step.
        self._back: Callable[[Array], Array] | None = None

    def examine(self) -> None:
        if self.own is not None:
            return
        if self.call.placement is None:
            raise NoGradientError("does not take tensors")
        steps = self.lending.steps if self.call.steps else None
        few, z = min(steps or 1, TRIAL_STEPS), _noise(_parts.size(self.noise))
        self.spent = TRIAL_COST * self.cost * few / (steps or 1)
        with trying():
            f = self.call.bound(seeds_of(z), few, None)
            self._held = try_model(f, z, self.noise, self.call.placement) / few

    def forward(self, noise: Array, steps: int, conditions: Sequence[int] | None) -> Array:
        """Is Lending.generate, and keeps what back needs."""
        z, count = noise.reshape(-1, _parts.size(self.noise)), steps or self.lending.steps or 0
        own, placement, parts = self.own, self.call.placement, self.lending.parts
        most = max(1, int(ACTIVATIONS / self._held / (count if self.call.steps else 1)))

        def run(rows: slice) -> Pass:
            assert placement is not None
            f = self.call.bound(seeds_of(z[rows]), count, conditions and conditions[rows])
            return Pass(lambda noise: _parts.ordered(parts, f(noise)), z[rows], self.noise, placement)

        def given(dx: Array) -> Array:
            assert own is not None
            outer = _parts.restore(parts, dx, 1, own.placement.tensor if own.placement else np.asarray)
            return _checked(self.noise, own(z, count, conditions, outer), len(z), own.name)

        if own is None and len(z) <= most:
            kept = run(slice(None))
            self._back = kept.back
            return _parts.flatten(parts, kept.result, 1, f"the result of {self.call.name}")
        # Where the activations of all rows do not fit, they are computed again for a few at a time.
        self._back = given if own else lambda dx: np.concatenate([run(r).back(dx[r]) for r in pieces(len(z), most)])
        return self.lending.generate(noise.copy(), steps, conditions)

    def back(self, dx: Array) -> Array:
        back, self._back = self._back, None
        assert back is not None
        return finite(back(dx.reshape(-1, _parts.size(self.lending.parts))))


def _checked(parts: _parts.Parts, gradient: Any, rows: int, name: str) -> Array:
    """Returns what a gradient of the caller's own has returned, as one array."""
    flat = _parts.flatten(parts, gradient, 1, f"the result of the gradient {name}")
    if len(flat) != rows:
        raise InputError(f"the gradient {name} returned {len(flat)} rows for {rows}")
    return flat


class VelocityGradient:
    """The product of a vector with a velocity's Jacobian."""

    def __init__(self, model: Lent) -> None:
        self.model = model
        self._most = 1

    def _bound(self, t: Array, condition: str, conditions: Sequence[int] | None) -> Callable[[Any], Any]:
        further = self.model.further(len(t), condition, conditions)

        def velocity(x: Any) -> Any:
            assert self.model.evaluate is not None
            result = self.model.evaluate(x, t.copy(), **further)
            return getattr(result, "sample", result)

        return velocity

    def examine(self, shape: Sequence[int], time: float, condition: str) -> None:
        if self.model.placement is None:
            raise NoGradientError("does not take tensors")
        x, t = _noise(*shape), np.full(1, time, np.float32)
        with trying():
            self.model.velocity(x.copy(), t.copy(), condition)  # This finds the way to call it.
            held = try_model(self._bound(t, condition, None), x, _parts.of_shape(shape), self.model.placement)
        self._most = max(1, ACTIVATIONS // held)

    def __call__(self, dv: Array, x: Array, t: Array, condition: str, conditions: Sequence[int] | None) -> Array:
        assert self.model.placement is not None
        dx, parts = np.empty((len(x), x[0].size), "<f4"), _parts.of_shape(x.shape[1:])
        for time in np.unique(t):  # A model may take one time for all rows.
            alike = np.flatnonzero(t == time)
            for rows in (alike[piece] for piece in pieces(len(alike), self._most)):
                f = self._bound(t[rows], condition, conditions and [conditions[row] for row in rows])
                dx[rows] = Pass(f, x[rows], parts, self.model.placement).back(dv[rows].reshape(len(rows), -1))
        return finite(dx)


class MarginGradient:
    """That of one piece of a margin, from the caller's own function or else from autograd."""

    def __init__(self, margin: Function, own: Callable[..., Any] | None) -> None:
        self.margin, self.own, self.placement = margin, own, margin.placement
        self._most = 1

    def examine(self, x: Array, parts: _parts.Parts) -> None:
        if self.own is not None:
            self.placement = placement_of(self.own, name_of(self.own)) or self.placement
            return
        if "torch" not in sys.modules:
            raise NoGradientError("does not take tensors")
        self.placement = self.placement or Placement()
        with trying():
            self._most = max(1, ACTIVATIONS // try_pass(self.margin.f, x, parts, self.placement)[2])

    def __call__(self, x: Array, parts: _parts.Parts, piece: int) -> Array:
        if self.own is not None:
            return finite(
                _checked(parts, call_on(self._own(piece), x, parts, self.placement), len(x), name_of(self.own))
            )
        assert self.placement is not None
        gradients = []
        for rows in pieces(len(x), self._most):
            forward = Pass(self.margin.f, x[rows], parts, self.placement)
            chosen = np.zeros(forward.values().shape, np.float32)
            chosen[:, piece] = 1
            gradients.append(forward.back(chosen))
        return finite(np.concatenate(gradients))

    def _own(self, piece: int) -> Callable[..., Any]:
        assert self.own is not None
        try:
            inspect.signature(self.own).parameters["piece"]
        except (KeyError, TypeError, ValueError):  # Compiled code may have no signature.
            if self.margin.width > 1:
                raise InputError(
                    f"{self.margin.who} has {self.margin.width} pieces, so margin_gradient needs a parameter piece, "
                    "which says whose gradient to return"
                ) from None
            return self.own
        return functools.partial(self.own, piece=piece)


class Gradients:
    """Answers the command's calls for gradients. A trial that fails leaves a note, and the search does without."""

    KINDS = frozenset(
        form.format(subject) for subject in ("generator", "velocity", "function") for form in ("try {}", "{} gradient")
    )

    def __init__(self, own: Callable[..., Any] | None, note: Callable[[str], None]) -> None:
        self.own, self.note = own, note  # own is the gradient that the caller gives the margin.
        self._generators: dict[bool, GeneratorGradient] = {}
        self._latest: GeneratorGradient
        self._velocity: VelocityGradient
        self._margin: MarginGradient
        self._verdicts: dict[str, bool] = {}

    def _works(self, who: str, examine: Callable[[], None], cure: str) -> bool:
        if who not in self._verdicts:
            try:
                examine()
                self._verdicts[who] = True
            except NoGradientError as reason:
                self._verdicts[who] = False
                if cure:
                    self.note(f"A search for the event takes no gradients, since {who} {reason}. To have them, {cure}.")
        return self._verdicts[who]

    def forward(self, noise: Array, steps: int, conditions: Sequence[int] | None) -> Array:
        self._latest = self._generators[steps > 0 and True in self._generators]
        return self._latest.forward(noise, steps, conditions)

    def of_model(self, model: Lent, header: Header, numbers: Array) -> Array:
        match header["kind"]:
            case "try generator":
                assert model.generator is not None
                preview = header["preview"]
                g = self._generators[preview] = GeneratorGradient(model.generator, preview)
                cure = "" if preview else "keep it in torch throughout, or give sriw.Generator(…, gradient=)"
                return np.array(
                    [self._works("the preview" if preview else model.name, g.examine, cure), g.spent], "<f4"
                )
            case "generator gradient":
                return self._latest.back(numbers)
            case "try velocity":
                self._velocity = VelocityGradient(model)
                examine = functools.partial(
                    self._velocity.examine, header["shape"], header["time"], header["condition"]
                )
                cure = "give a torch module that autograd can follow, or sriw.Generator(…, gradient=)"
                return np.array([self._works(model.name, examine, cure), 0], "<f4")
        size = math.prod(header["shape"])
        dv, x = numbers[: 2 * size].reshape(2, *header["shape"])
        return self._velocity(dv, x, numbers[2 * size :], header["condition"], header["conditions"])

    def of_margin(self, margin: Function, header: Header, x: Array) -> Array:
        parts = header["parts"] or {"shape": list(x.shape[1:]), "dtype": x.dtype}
        if header["kind"] == "function gradient":
            return self._margin(x, parts, header["piece"])
        if margin.who not in self._verdicts:
            self._margin = MarginGradient(margin, self.own)
        cure = "write a margin that also works on tensors, or give margin_gradient"
        return np.array([self._works(margin.who, lambda: self._margin.examine(x, parts), cure), 0], "<f4")
