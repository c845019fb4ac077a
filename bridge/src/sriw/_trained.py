"""Residuals and tilts, as objects that can be saved, loaded and passed to sample."""

import os
import secrets
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar, TypeVar

from ._errors import InputError
from ._flags import PREFIX
from ._job import Job

T = TypeVar("T", bound="Trained")


def describe(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Returns what sriw inspect says of a file."""
    with Job("inspect", {}) as job:
        job.run(os.fsdecode(path))
    return dict(job.value)


class Trained:
    """A checkpoint in memory. Its record says which model and settings it is for, and what was measured of it."""

    kind: ClassVar[str]

    def __init__(self, data: bytes, record: dict[str, Any]) -> None:
        self._data = data
        self.record = record

    @classmethod
    def load(cls: type[T], path: str | os.PathLike[str]) -> T:
        """Reads a file from save or from the command."""
        found = describe(path)
        if found.get("kind") != cls.kind:
            raise InputError(f"{path} holds no {cls.kind}: give a file from train_{cls.kind}")
        return cls(Path(path).read_bytes(), found[cls.kind])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the file that the command would have. An earlier one stays whole until the new one is."""
        target = Path(path).resolve()
        unfinished = target.with_name(f".{target.name}.{secrets.token_hex(4)}")
        try:
            unfinished.write_bytes(self._data)
            unfinished.replace(target)
        finally:
            unfinished.unlink(missing_ok=True)


class Residual(Trained):
    """The network that gives pushed samples their weights: sriw.sample(model, residual=residual)."""

    kind = "residual"

    def __repr__(self) -> str:
        settings = self.record["settings"]
        model = self.record["model"].removeprefix(PREFIX)
        return f"<sriw.Residual for {model}: n={settings['n']}, objective={settings['objective']!r}>"


class Tilt(Trained):
    """The noise that leads to a rare event: sriw.sample(model, tilt=tilt).

    Attributes:
        margin: the function that it was trained on, if it was. A file cannot hold one, so set it again after load.
    """

    kind = "tilt"
    margin: Callable[..., Any] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"margin": None}

    def __repr__(self) -> str:
        model, event = (self.record.get(key, "").removeprefix(PREFIX) for key in ("model", "event"))
        return f"<sriw.Tilt for {model}: {event or 'a margin'}, found in {self.record['search']['samples']} samples>"


def use_trained(job: Job, kind: type[Trained]) -> None:
    """Lets the keyword residual or tilt be an object."""
    value = job.keywords.get(kind.kind)
    if isinstance(value, kind):
        job.keywords[kind.kind] = job.path(f"{kind.kind}.safetensors")
        job.keywords[kind.kind].write_bytes(value._data)
    elif value is not None and not isinstance(value, (str, os.PathLike)):
        raise InputError(
            f"{kind.kind} takes what train_{kind.kind} returned, or a path, not this {type(value).__name__}"
        )
