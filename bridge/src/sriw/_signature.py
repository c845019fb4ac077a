"""Where a model's signature takes the state and the time."""

import functools
import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Any

from ._errors import KeywordError
from ._tensors import module_of

TIMES = "t", "time", "times", "timestep", "timesteps", "time_step", "sigma", "sigmas"


def _forward(f: Any) -> Any:
    if isinstance(f, functools.partial):
        return functools.partial(_forward(f.func), *f.args, **f.keywords)
    return getattr(f, "_orig_mod", f).forward if module_of(f) is f else f  # torch.compile wraps a module.


class Signature:
    """Calls f with x, t and some further arguments, in the places that the names of its parameters show."""

    def __init__(self, f: Callable[..., Any], name: str, further: Collection[str], wrapper: str) -> None:
        """wrapper tells the caller what to write for a model that cannot be called."""
        self.f = f
        self.parameters: Mapping[str, inspect.Parameter] = {}
        # Which of x and t go by position, and under which names the others go.
        self.placed, self.named = ["x", "t"], dict[str, str]()
        try:
            signature = inspect.signature(_forward(f))
        except (TypeError, ValueError):  # Compiled code may have none.
            return
        self.parameters = signature.parameters
        self._read(further)
        try:
            signature.bind(*self.placed, **self.named, **dict.fromkeys(further))
        except TypeError as error:
            call = ", ".join([self.text(), *(f"{key}=…" for key in further)])
            raise KeywordError(
                f"cannot call {name}({call}): {error}. A model takes x and t, and its further arguments go in "
                f"given={{...}}. For any other call, {wrapper}"
            ) from None

    def _read(self, further: Collection[str]) -> None:
        every = list(self.parameters.values())
        free = [p for p in every if p.name not in further and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
        if len(free) < 2 or any(p.kind is p.VAR_POSITIONAL for p in every[:2]):
            return
        state, time = free[:2]
        if state.name in TIMES and time.name not in TIMES:
            state, time = time, state
        elif time.name not in TIMES:
            # An optional time does not take the place of a second argument that must be given.
            later = [p for p in free[2:] if p.name in TIMES and (p.default is p.empty or time.default is not p.empty)]
            time = later[0] if later else time
        self.placed, self.named = [], {state.name: "x", time.name: "t"}
        for parameter in every:
            if parameter.name not in self.named or parameter.kind is parameter.KEYWORD_ONLY:
                break
            self.placed.append(self.named.pop(parameter.name))

    def unset(self, further: Collection[str]) -> list[str]:
        """Returns the parameters that are left at None."""
        rest = list(self.parameters.values())[len(self.placed) :]
        return [p.name for p in rest if p.default is None and p.name not in (*further, *self.named)]

    def text(self) -> str:
        return ", ".join([*self.placed, *(f"{name}={value}" for name, value in self.named.items())])

    def __call__(self, x: Any, t: Any, further: Mapping[str, Any]) -> Any:
        values = {"x": x, "t": t}
        named = {name: values[value] for name, value in self.named.items()}
        result = self.f(*(values[value] for value in self.placed), **named, **further)
        if isinstance(result, tuple | list) and len(result) == 1 and getattr(result[0], "shape", None) == x.shape:
            return result[0]
        sample = getattr(result, "sample", None)  # So diffusers' networks return theirs.
        return sample if hasattr(sample, "shape") else result
