"""Turns a job's model, conditions and arrays into what the command takes."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from . import _parts, _pipelines
from ._conditions import Each
from ._errors import InputError
from ._flags import flag_of, keyword_of, text_of, unknown
from ._functions import numbers
from ._generator import Generator
from ._job import Job
from ._models import Lent, lend_callable, lend_flow
from ._paths import use_path
from ._tensors import module_of, to_numpy

# A longer vector goes to the command in a file.
INLINED = 64
# These keywords of sriw go to a pipeline, under its names for them.
RENAMED = {
    "steps": "num_inference_steps",
    "condition": "prompt",
    "guidance": "guidance_scale",
    "image": "image",
    "mask": "mask",
}


def is_path(value: object) -> bool:
    return isinstance(value, (str, os.PathLike))


def use_model(job: Job, model: Any) -> None:
    """Names the model in the job's keywords, and lends it if it lives here. None leaves the choice to the command."""
    keywords = job.keywords
    use_path(job)
    if model is None or is_path(model):
        for keyword in ("decode", "tensors", "fingerprint", "pipeline"):
            if keyword in keywords:
                raise InputError(f"{keyword} applies only to a model that lives in Python: leave it out")
        if model is not None:
            keywords["model"] = model
        if isinstance(keywords.get("given"), Mapping):
            keywords["given"] = [_given(job, str(name), value) for name, value in keywords["given"].items()]
        if isinstance(keywords.get("each"), Mapping):
            keywords["each"] = [_each(job, name, values) for name, values in Each(keywords["each"]).values.items()]
        use_images(job)
        return
    job.model = _lend(job, model)
    keywords["model"] = job.model.describe()["name"]


def _lend(job: Job, model: Any) -> Lent:
    if isinstance(model, Lent):
        return model
    if isinstance(model, Generator):
        return model._lend(job.keywords)
    if isinstance(model, type):
        raise InputError(f"{model.__name__} is a class: pass an instance of it")
    if _pipelines.is_pipeline(model):
        return _lend_pipeline(job, model)
    if module_of(model) is None and hasattr(model, "velocity") and hasattr(model, "shape"):
        return lend_flow(model, job.keywords)
    if callable(model):
        return lend_callable(model, job.keywords)
    raise InputError(
        "a model is a Generator, a function f(x, t), a torch module, a pipeline, a name or a path, "
        f"not this {type(model).__name__}"
    )


def _lend_pipeline(job: Job, pipe: Any) -> Lent:
    """The pipeline gets the keywords that are its own and no flag, and those of sriw that it has other names for."""
    keywords, known = job.keywords, _pipelines.keywords(pipe)
    own = dict(keywords.pop("pipeline", {}))
    for keyword in list(keywords):
        theirs = RENAMED.get(keyword, keyword)
        if theirs not in known or (keyword not in RENAMED and flag_of(keyword) in job.flags):
            continue
        if theirs in own:
            raise InputError(f"the pipeline's {theirs} is given twice, also as {keyword}: give only one")
        own[theirs] = keywords.pop(keyword)
    for keyword in keywords:
        if flag_of(keyword) not in job.flags and keyword not in ("decode", "fingerprint", "each"):
            raise unknown(keyword_of(job.command), keyword, [*map(keyword_of, job.flags), *known])
    from ._pipelines.lending import lend_pipeline

    pushed = job.command == "train-residual" or keywords.get("objective", "none") != "none"
    pushed |= any(keyword in keywords for keyword in ("lambda_", "lambda", "residual"))
    lent = lend_pipeline(pipe, own, keywords, pushed)
    if "num_inference_steps" in own and "grid" in lent.defaults and "grid" in job.flags:
        keywords.setdefault("grid", lent.defaults["grid"])  # It must also win over a tilt's, or match a residual's.
    return lent


def _given(job: Job, name: str, value: Any) -> str:
    if is_path(value) or (to_numpy(value).ndim <= 1 and to_numpy(value).size <= INLINED):
        return f"{name}={text_of(f'given[{name!r}]', value)}"
    path = _file(job, name, ".npy")
    np.save(path, real(value, f"given[{name!r}]").astype(np.float64))
    return f"{name}={path}"


def _each(job: Job, name: str, values: Any) -> str:
    if not isinstance(values, list):
        np.save(_file(job, name, ".npy"), to_numpy(values).astype(np.float64))
        return f"{name}={_file(job, name, '.npy')}"
    if not all(isinstance(value, str) and value.strip() and len(value.splitlines()) == 1 for value in values):
        raise InputError(f"each[{name!r}] takes numbers, arrays of one shape, or texts of one line each")
    _file(job, name, ".txt").write_text("\n".join(values) + "\n", encoding="utf-8")
    return f"{name}={_file(job, name, '.txt')}"


def _file(job: Job, name: str, ending: str) -> Path:
    return job.path(re.sub(r"\W", lambda match: f"_{ord(match[0]):x}", name) + ending)


def real(value: Any, keyword: str) -> Any:
    try:
        return numbers(list(value) if isinstance(value, tuple) else value, keyword)
    except InputError:
        raise InputError(f"{keyword} takes an array of real numbers, not this {type(value).__name__}") from None


def use_images(job: Job) -> None:
    """Lets image and mask be Pillow's images."""
    for keyword in ("image", "mask"):
        if hasattr(job.keywords.get(keyword), "save"):
            job.keywords[keyword].save(job.path(f"{keyword}.png"))
            job.keywords[keyword] = job.path(f"{keyword}.png")


def use_noise(job: Job) -> None:
    """Lets noise be an array, of shape [sets, n, …shape] or, for one set, [n, …shape]."""
    noise = job.keywords.get("noise")
    if noise is None or is_path(noise):
        return
    shape = job.keywords.get("shape")
    if job.model is not None and job.model.generator is not None:
        parts = job.model.generator.g._noise
        shape = _parts.shape(parts)
        noise = _parts.flatten(parts, noise, 2, "noise") if isinstance(noise, Mapping) else noise
    array = real(noise, "noise").astype(np.float32)
    if shape is not None and text_of("shape", array.shape[1:]) == text_of("shape", shape):
        array = array[None]
    job.keywords["noise"] = job.path("noise.npy")
    np.save(job.keywords["noise"], array)


def use_subspace(job: Job) -> None:
    """Lets subspace be an array of directions or, for noise in several parts, a dict of such arrays."""
    directions = job.keywords.get("subspace")
    if directions is None or is_path(directions):
        return
    if isinstance(directions, Mapping) and job.model is not None and job.model.generator is not None:
        directions = _parts.flatten(job.model.generator.g._noise, directions, 1, "subspace")
    job.keywords["subspace"] = job.path("subspace.npy")
    np.save(job.keywords["subspace"], real(directions, "subspace").astype(np.float32))
