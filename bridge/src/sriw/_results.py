"""Estimates and comparisons."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from . import _display
from ._errors import Error, optional
from ._flags import PREFIX
from ._functions import Function


@dataclasses.dataclass(frozen=True)
class Quantile:
    """The estimate of a quantile of f. ci95 is None if too few samples lie beyond it."""

    q: float
    estimate: float
    ci95: tuple[float, float] | None

    def __float__(self) -> float:
        return float(self.estimate)


@dataclasses.dataclass(frozen=True)
class TableValue:
    """The answer that the rows of a flow's table give.

    Attributes:
        value: the mean over the rows, or None if there are none.
        differs: whether the flow's answer is further from it than chance explains.
        left_out: the rows that lack a cell which f needs.
        near: whether the rows are only near the given numbers.
    """

    value: float | None
    stderr: float | None
    rows: int
    differs: bool
    left_out: int = 0
    near: bool = False


@dataclasses.dataclass(frozen=True)
class Estimate:
    """The estimate of one expectation or probability.

    Attributes:
        estimate: a float, or an array in the shape of an f that gives arrays. It is None if no tilted sample is in
            the event. ci95 then gives an upper bound.
        stderr, ci95: None if there are too few sets. The interval allows for the bias of learned weights.
            For an array, `low, high = ci95` gives two arrays in its shape.
        conditional: E[f | event], if there is an event with samples in it.
        details: all that the command's --json says of it.
    """

    f: str
    estimate: Any
    stderr: Any
    ci95: Any
    conditional: "Estimate | None"
    details: dict[str, Any] = dataclasses.field(repr=False)

    @property
    def quantiles(self) -> dict[float, Quantile]:
        """The quantiles of f that were asked for, each under its q."""
        found = self.details.get("quantiles", ())
        return {q["q"]: Quantile(q["q"], q["estimate"], tuple(q["ci95"]) if q["ci95"] else None) for q in found}

    @property
    def table(self) -> TableValue | None:
        """The answer of the flow's table itself, if that is at hand and f is an expression."""
        return TableValue(**self.details["table"]) if "table" in self.details else None

    def __float__(self) -> float:
        if self.estimate is None:
            raise Error(f"there is no estimate of {self.f}: see ci95 for an upper bound")
        if isinstance(self.estimate, np.ndarray):
            raise Error(f"the estimate of {self.f} is an array of shape {self.estimate.shape}: use .estimate")
        return float(self.estimate)

    def _rows(self) -> Iterator[tuple[Any, ...]]:
        """Yields the name, estimate, standard error and ends of the mean or of each entry, and of each quantile."""
        figures = (self.estimate, self.stderr, *((None, None) if self.ci95 is None else self.ci95))
        if isinstance(self.estimate, np.ndarray):
            for i in np.ndindex(self.estimate.shape):
                yield f"{self.f}{list(i)}", *(None if a is None else a[i] for a in figures)
            return
        yield self.f, *figures
        for q in self.quantiles.values():
            yield f"{self.f}, quantile {q.q}", q.estimate, None, *(q.ci95 or (None, None))

    def _repr_html_(self) -> str | None:
        return _display.safely(_display.estimate, self)


def _array_fields(name: str, array: dict[str, Any], shape: Any, details: dict[str, Any]) -> tuple[Any, ...]:
    estimate = np.array(array["estimate"], float).reshape(shape or array.get("shape", -1))
    stderr = np.array(array["stderr"], float).reshape(estimate.shape) if array["stderr"] else None
    ci95 = np.array(array["ci95"], float).T.reshape(2, *estimate.shape) if array["ci95"] else None
    given = array.get("conditional")
    conditional = Estimate(*_array_fields(name, given, shape, given)) if given else None
    return name.removeprefix(PREFIX), estimate, stderr, ci95, conditional, details


def _fields(name: str, found: dict[str, Any], functions: Mapping[str, Function]) -> tuple[Any, ...]:
    if "array" in found:
        return _array_fields(name, found["array"], functions[name].shape if name in functions else None, found)
    own = {"table": found["table_conditional"]} if "table_conditional" in found else {}
    conditional = Estimate(*_fields(name, found["conditional"] | own, {})) if found.get("conditional") else None
    ci95 = tuple(found["ci95"]) if found["ci95"] else None
    return name.removeprefix(PREFIX), found["estimate"], found["stderr"], ci95, conditional, found


@dataclasses.dataclass(frozen=True, repr=False)
class Estimates(Estimate):
    """The answer of estimate, which prints as the command's does. Its own figures are those of the first f.

    Attributes:
        results: one for each f, in their order. Indexing and iterating give them too.
        event: the probability of the event, if there is one.
        each: for a run of several conditions, the answer for each. The other figures are then means over all.
        ess: the effective sample size.
        differences: in one of each, if the conditions were paired: each E[f] less that under the first condition.
        cost, plan: for an answer straight from a model, the finished samples that it cost, and how it was drawn.
    """

    results: tuple[Estimate, ...]
    event: Estimate | None
    ess: float
    warnings: tuple[str, ...]
    text: str
    each: "tuple[Estimates, ...]" = ()
    condition: str | None = None
    differences: tuple[Estimate, ...] = ()
    cost: float | None = None
    plan: dict[str, Any] | None = None

    def __getitem__(self, index: int) -> Estimate:
        return self.results[index]

    def __iter__(self) -> Iterator[Estimate]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def to_frame(self) -> Any:
        """Returns a pandas DataFrame with a row for each f, entry, quantile and difference, under each condition."""
        if self.each:
            frames, conditions = [own.to_frame() for own in self.each], [own.condition for own in self.each]
            return optional("pandas", "pandas", "to_frame").concat(frames, keys=conditions, names=["condition"])
        rows = [row for r in self.results for row in r._rows()]
        rows += [(f"{name}, difference", *figures) for r in self.differences for name, *figures in r._rows()]
        frame = optional("pandas", "pandas", "to_frame").DataFrame(
            rows, columns=["f", "estimate", "stderr", "low", "high"]
        )
        return frame.set_index("f").astype(float)

    def _repr_html_(self) -> str | None:
        return _display.safely(_display.estimates, self)

    def __repr__(self) -> str:
        return self.text


def estimates_of(
    found: dict[str, Any], warnings: list[str], text: str, functions: Mapping[str, Function] | None = None
) -> Estimates:
    """Reads the command's JSON. functions holds those that were lent to it, which know their own shapes."""
    lent = functions or {}
    results, differences = (
        tuple(Estimate(*_fields(r["f"], r, lent)) for r in found.get(key, ())) for key in ("results", "differences")
    )
    event = Estimate(*_fields(found["event"]["event"], found["event"], lent)) if "event" in found else None
    each = tuple(estimates_of(own | own["results"][0], [], _summary(own), lent) for own in found.get("each", ()))
    fields: tuple[Any, ...] = (*_fields(found["f"], found, lent), results, event, found.get("ess", math.nan))
    fields += (tuple(warnings), text, each, found.get("condition"), differences, found.get("cost"), found.get("plan"))
    return Estimates(*fields)


def _summary(own: dict[str, Any]) -> str:
    def figures(r: dict[str, Any]) -> str:
        if "array" in r:
            return f"an array of {len(r['array']['estimate'])} entries"
        return f"{'none' if r['estimate'] is None else format(r['estimate'], '.6g')}, 95% interval {r['ci95']}"

    results = (f"E[{r['f'].removeprefix(PREFIX)}] = {figures(r)}" for r in own["results"])
    return f"{own['condition']}: {'; '.join(results)}"


@dataclasses.dataclass(frozen=True, repr=False)
class Comparison:
    """The answer of compare, which prints as the command's table.

    Attributes:
        best: the name of the method with the least squared error at an equal cost.
        call: the call that samples by that method, as text.
        details: all that the command's --json says.
        png: the table as a picture, unless plot named a file for it.
    """

    best: str
    call: str
    details: dict[str, Any]
    text: str
    png: bytes | None

    def to_frame(self) -> Any:
        """Returns a pandas DataFrame with a row for each method, and the mean of each metric."""
        rows = []
        for row in self.details["rows"]:
            labels = {key: value for key, value in row.items() if key != "metrics"}
            rows.append(labels | {name: metric["mean"] for name, metric in row["metrics"].items()})
        return optional("pandas", "pandas", "to_frame").DataFrame(rows)

    def _repr_html_(self) -> str | None:
        return _display.safely(_display.comparison, self)

    def __repr__(self) -> str:
        return self.text
