"""Estimates and comparisons."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

from ._errors import Error, optional
from ._flags import PREFIX


@dataclasses.dataclass(frozen=True)
class Estimate:
    """The estimate of one expectation or probability.

    Attributes:
        estimate: None if no tilted sample is in the event. ci95 then gives an upper bound.
        stderr, ci95: None if there are too few sets. The interval allows for the bias of learned weights.
        conditional: E[f | event], if there is an event with samples in it.
        details: all that the command's --json says of it.
    """

    f: str
    estimate: float | None
    stderr: float | None
    ci95: tuple[float, float] | None
    conditional: "Estimate | None"
    details: dict[str, Any] = dataclasses.field(repr=False)

    def __float__(self) -> float:
        if self.estimate is None:
            raise Error(f"there is no estimate of {self.f}: see ci95 for an upper bound")
        return float(self.estimate)


def _fields(name: str, found: dict[str, Any]) -> tuple[Any, ...]:
    conditional = Estimate(*_fields(name, found["conditional"])) if found.get("conditional") else None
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
    """

    results: tuple[Estimate, ...]
    event: Estimate | None
    ess: float
    warnings: tuple[str, ...]
    text: str
    each: "tuple[Estimates, ...]" = ()
    condition: str | None = None

    def __getitem__(self, index: int) -> Estimate:
        return self.results[index]

    def __iter__(self) -> Iterator[Estimate]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def to_frame(self) -> Any:
        """Returns a pandas DataFrame with a row for each f, and for each condition if there are several."""
        if self.each:
            frames, conditions = [own.to_frame() for own in self.each], [own.condition for own in self.each]
            return optional("pandas", "pandas", "to_frame").concat(frames, keys=conditions, names=["condition"])
        rows = [(r.f, r.estimate, r.stderr, *(r.ci95 or (None, None))) for r in self.results]
        frame = optional("pandas", "pandas", "to_frame").DataFrame(
            rows, columns=["f", "estimate", "stderr", "low", "high"]
        )
        return frame.set_index("f").astype(float)

    def __repr__(self) -> str:
        return self.text


def estimates_of(found: dict[str, Any], warnings: list[str], text: str) -> Estimates:
    results = tuple(Estimate(*_fields(result["f"], result)) for result in found["results"])
    event = Estimate(*_fields(found["event"]["event"], found["event"])) if "event" in found else None
    each = tuple(estimates_of(own | own["results"][0], [], _summary(own)) for own in found.get("each", ()))
    fields: tuple[Any, ...] = (*_fields(found["f"], found), results, event, found.get("ess", math.nan))
    return Estimates(*fields, warnings=tuple(warnings), text=text, each=each, condition=found.get("condition"))  # type: ignore[misc]


def _summary(own: dict[str, Any]) -> str:
    results = (
        f"E[{r['f'].removeprefix(PREFIX)}] = {r['estimate']:.6g}, 95% interval {r['ci95']}" for r in own["results"]
    )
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

    def __repr__(self) -> str:
        return self.text
