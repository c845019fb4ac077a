"""Sets of weighted samples."""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, Literal, overload

import numpy as np
from numpy.typing import NDArray

from . import _display, _display_samples, _parts, _pictures
from ._errors import InputError, optional
from ._flags import PREFIX, flag_of
from ._inputs import use_model
from ._job import Job

# These keywords of a run have no bearing on its images.
UNRELATED = ("guide", "plot", "images", "quiet")


class Samples:
    """Sets of samples, with their weights and the record of how they were drawn.

    Attributes:
        samples: [sets, n, …shape], in the data's units. A category of a table is the index of its level,
            and a missing number is NaN.
            A generator's samples are as it returned them, so they may be a dict or a tuple of such arrays.
        log_weight: [sets, n], or None if the samples have no weights.
    """

    def __init__(self, samples: NDArray[Any], log_weight: NDArray[Any] | None, meta: dict[str, Any]) -> None:
        self._parts = (meta.get("run") or {}).get("parts")
        self.samples: Any = samples if self._parts is None else _parts.restore(self._parts, samples, 2)
        self.log_weight = log_weight
        self._meta = meta
        # What drew them, for images, and the margin of their tilt, for estimate.
        self._model: Any = None
        self._keywords: dict[str, Any] = {}
        self._margin: Callable[..., Any] | None = None
        # The first images that were last decoded, for a notebook to show.
        self._thumbnails: NDArray[np.uint8] | None = None

    @property
    def record(self) -> dict[str, Any] | None:
        """The model, the settings, the seed and the kind of weights. It is None for a file from elsewhere."""
        record: dict[str, Any] | None = self._meta.get("run")
        return record

    @property
    def conditions(self) -> list[str] | None:
        """The condition of each set, if the run had several."""
        record = self.record or {}
        if "conditions" not in record:
            return None
        each, first = record["sets"] // len(record["conditions"]), self._meta.get("first_set", 0)
        return [record["conditions"][(first + i) // each] for i in range(len(self._flat()))]

    def _flat(self) -> NDArray[Any]:
        """Returns the samples as the one array that the command takes."""
        if self._parts is None:
            return np.asarray(self.samples)
        return _parts.flatten(self._parts, self.samples, 2, "samples")

    @property
    def columns(self) -> list[str]:
        """The name of each coordinate, as expressions know it."""
        return list(self._meta.get("columns") or (f"x{j}" for j in range(self._flat()[0, 0].size)))

    @property
    def levels(self) -> dict[str, list[str]]:
        """The levels of each column that holds a category."""
        kinds = self._meta.get("kinds") or []
        return {name: kind["levels"] for name, kind in zip(self.columns, kinds, strict=False) if "levels" in kind}

    def to_frame(self) -> Any:
        """Returns a pandas DataFrame with a row for each sample: set, sample, the columns and any log_weight.

        A missing number and a blank level are both missing there, as isna finds them.
        """
        pandas = optional("pandas", "pandas", "to_frame")
        sets, n = self._flat().shape[:2]
        frame = pandas.DataFrame(self._flat().reshape(sets * n, -1), columns=self.columns, copy=True)
        for name, kind in zip(self.columns, self._meta.get("kinds") or [], strict=False):
            if kind.get("truth"):
                frame[name] = frame[name].astype(bool)
            elif "levels" in kind:
                frame[name] = pandas.Categorical.from_codes(frame[name].astype(int), kind["levels"])
                if "" in kind["levels"]:
                    frame[name] = frame[name].cat.remove_categories("")
        frame.insert(0, "set", np.repeat(np.arange(sets) + self._meta.get("first_set", 0), n))
        frame.insert(1, "sample", np.tile(np.arange(n), sets))
        if self.conditions is not None and "condition" not in frame:
            frame.insert(2, "condition", np.repeat(self.conditions, n))
        if self.log_weight is not None:
            frame["log_weight"] = self.log_weight.reshape(-1)
        return frame

    @overload
    def images(self, model: Any = None, *, pil: Literal[False] = False, **keywords: Any) -> NDArray[np.uint8]: ...
    @overload
    def images(self, model: Any = None, *, pil: Literal[True], **keywords: Any) -> list[Any]: ...
    def images(self, model: Any = None, *, pil: bool = False, **keywords: Any) -> NDArray[np.uint8] | list[Any]:
        """Returns the images as uint8 [sets, n, height, width, 3], or with pil=True as one list of Pillow's images.

        Samples that were loaded need their model again if it lives in Python. Keywords are those of the model,
        and pixel_range=(black, white) for states that are pixels. A notebook then shows these samples as images.
        """
        pillow = optional("PIL.Image", "pillow", "pil=True") if pil else None
        with Job("decode", keywords) as job:
            if model is None:
                model = self._model
                related = {key: value for key, value in self._keywords.items() if flag_of(key) in job.flags}
                job.keywords = {key: value for key, value in related.items() if key not in UNRELATED} | job.keywords
            use_model(job, model)
            record, lent = self.record or {}, job.model
            if lent and PREFIX + lent.name == record.get("model") and bool(lent.generator) != ("generator" in record):
                kind = "a Generator" if "generator" in record else "no Generator"
                raise InputError(f"these samples are from {lent.name} as {kind}: decode them with the same model")
            job.keywords["samples"] = self._write(job)
            job.run()
        self._thumbnails = _pictures.thumbnails(job.images)
        if pillow is not None:
            return [pillow.fromarray(image) for image in job.images]
        return np.stack(job.images).reshape(*self._flat().shape[:2], *job.images[0].shape)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a .csv, .npz or .safetensors file, just as the command does."""
        with Job("convert", {"out": path}) as job:
            job.keywords["samples"] = self._write(job)
            job.run()

    def _write(self, job: Job) -> Path:
        arrays: dict[str, Any] = {"samples": np.ascontiguousarray(self._flat()), "meta": json.dumps(self._meta)}
        if self.log_weight is not None:
            arrays["log_weight"] = np.ascontiguousarray(self.log_weight)
        np.savez(job.path("samples.npz"), **arrays)
        return job.path("samples.npz")

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"_parts": None, "_thumbnails": None} | state)  # An earlier release pickled neither.

    def __getstate__(self) -> dict[str, Any]:
        """Leaves out the model, which may be large or have no pickle."""
        return vars(self) | {"_model": None, "_keywords": {}, "_margin": None}

    def __repr__(self) -> str:
        sets, n, *shape = self._flat().shape
        record = self.record or {}
        source = f" from {record['model'].removeprefix(PREFIX)}" if "model" in record else ""
        weights = "no weights" if self.log_weight is None else f"{record.get('weights', 'given')} weights"
        return f"<sriw.Samples: {sets} × {n} of shape {tuple(shape)}{source}, with {weights}>"

    def _repr_html_(self) -> str | None:
        return _display.safely(_display_samples.samples, self)


def read_own(file: Path | IO[bytes]) -> Samples:
    """Reads an archive that the command has just written."""
    with np.load(file) as archive:
        log_weight = archive["log_weight"] if "log_weight" in archive.files else None
        return Samples(archive["samples"], log_weight, json.loads(archive["meta"].item()))


def read(path: str | os.PathLike[str]) -> Samples:
    with Job("convert", {"samples": path}) as job:
        job.keywords["out"] = job.path("samples.npz")
        job.run()
        return read_own(job.path("samples.npz"))


def use_samples(job: Job, samples: Any) -> None:
    if isinstance(samples, Samples):
        samples = samples._write(job)
    if not isinstance(samples, (str, os.PathLike)):
        raise InputError(
            f"samples takes what sriw.sample returned, or a file's path, not this {type(samples).__name__}"
        )
    job.keywords["samples"] = samples
