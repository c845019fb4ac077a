"""The package's functions. Each is one run of the command, and takes any of its flags as a keyword."""

import contextlib
import csv
import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._errors import InputError
from ._flags import PREFIX, listed
from ._functions import Role
from ._inputs import is_path, real, use_images, use_model, use_noise, use_subspace
from ._job import Job
from ._results import Comparison, Estimates, estimates_of
from ._samples import Samples, read, read_own, use_samples
from ._trained import Residual, Tilt, describe, use_trained

File = str | os.PathLike[str]
# Besides these, a model may be any object with a shape and a method velocity(x, t).
Model = File | Callable[..., Any] | object
Function = str | Callable[..., Any]
Functions = Function | Sequence[Function]
Shape = int | Sequence[int]


def _keywords(arguments: dict[str, Any], *handled: str) -> dict[str, Any]:
    """Returns a function's own arguments and its further keywords as one dict, less those that it handles itself."""
    named = {key: value for key, value in arguments.items() if key not in ("keywords", *handled)}
    return named | dict(arguments["keywords"])


def _lend_all(job: Job, keyword: str, role: Role, avoid: str = "") -> None:
    if keyword in job.keywords:
        job.keywords[keyword] = [job.lend(f, role, avoid=avoid) for f in listed(job.keywords[keyword])]


def sample(
    model: Model = None,
    *,
    shape: Shape | None = None,
    n: int | None = None,
    sets: int | None = None,
    pool: int | None = None,
    guide: Functions | None = None,
    steps: int | None = None,
    solver: str | None = None,
    coupling: str | None = None,
    objective: str | None = None,
    lambda_: float | None = None,
    given: Mapping[str, Any] | None = None,
    each: Mapping[str, Any] | None = None,
    noise: ArrayLike | Mapping[str, ArrayLike] | File | None = None,
    residual: Residual | File | None = None,
    tilt: Tilt | File | None = None,
    seed: int | None = None,
    batch_limit: int | None = None,
    out: File | None = None,
    quiet: bool | None = None,
    **keywords: Any,
) -> Samples:
    """Draws sets of varied samples. None leaves a keyword at the command's default.

    Args:
        model: a Generator; a velocity f(x, t) of NumPy arrays [batch, …shape] and [batch], with noise at t = 0; a
            torch module; a diffusers pipeline; or a name or path, as --model takes. A residual or a tilt supplies one.
        shape: of one state, for a function or a module.
        n, sets: the samples in a set (10), and the number of sets (1).
        pool: preview this many candidates and finish a varied n of them, with exact weights. Without a pool or a
            tilt, the samples push each other apart, and have weights only with a residual.
        guide: select from the pool on these expressions, or functions from a batch to numbers or vectors.
        steps, solver, coupling: the steps from noise to data, their solver, and how a set's noise is drawn.
        objective, lambda_: the push and its strength. objective="none" gives independent samples.
        given: the model's conditions, by name.
        each: many conditions by name, with an entry for each. Every one gets `sets` sets, on noise of its own.
        noise: the states to start from, [sets, n, …shape].
        residual, tilt: from train_residual and train_tilt.
        seed: 0 by default. A seed gives the samples that it gives the command.
        batch_limit: the most rows in one call of the model.
        out: also write the samples to this file.
        quiet: show no progress and no notes.
        keywords: any other flag of `sriw help sample --all`, such as flip_time=True or plot="a.png"; a pipeline's own,
            such as prompt; and decode, tensors and fingerprint for a model that lives in Python.
    """
    with Job("sample", _keywords(locals(), "model")) as job:
        asked = dict(job.keywords)
        use_model(job, model)
        if job.model is not None:
            asked = dict(job.keywords)
        use_noise(job)
        use_trained(job, Residual)
        use_trained(job, Tilt)
        _lend_all(job, "guide", "guide")
        margin = tilt.margin if isinstance(tilt, Tilt) else None
        if isinstance(tilt, Tilt) and margin is not None and tilt.record.get("event", "").startswith(PREFIX):
            job.lend(margin, "margin", tilt.record["event"])
        if out in ("", "-"):
            raise InputError("out takes a file's path: leave it out to have only the arrays")
        job.keywords.setdefault("out", "-")
        job.run()
        job.output.seek(0)
        drawn = read_own(job.output) if out is None else read(out)
    drawn._model, drawn._keywords, drawn._margin = job.model or model, asked, margin
    return drawn


def estimate(
    samples: Samples | File | Model = None,
    f: Functions | None = None,
    *,
    event: Function | None = None,
    quantile: float | Sequence[float] | None = None,
    model: Model = None,
    budget: int | None = None,
    error: float | str | None = None,
    values: ArrayLike | Mapping[str, ArrayLike] | File | None = None,
    margin_gradient: Callable[..., Any] | None = None,
    **keywords: Any,
) -> Estimates:
    """Estimates E[f(X)] with an interval, from samples or straight from a model.

    Args:
        samples: what sample returned, or a file. Or else a Generator or any other model that lives in Python.
        f: an expression such as "x0 > 1", a function from a batch [batch, …shape] to [batch, …], or a list of those.
        event: also give this event's probability, and each E[f | event]. A function returns truth values or
            margins. Tilted samples have their tilt's event by default.
        quantile: also give these quantiles of each f.
        model: a model's name or path, in place of samples, since a path there means samples.
        budget: with a model, the most to spend, in finished samples (200 for each condition).
        error: with a model, stop once half the interval's width is below this, such as 0.01 or "2%".
        values: in place of f, values that are already known: an array [sets, n] or [sets, n, k], a dict of such
            arrays, or a table's file.
        margin_gradient: with a model, the gradient of an event that is a margin, as for train_tilt.
        keywords: any other flag of `sriw help estimate --all`. subspace is as for train_tilt.
    """
    asked = _keywords(locals(), "samples", "event", "margin_gradient")
    if not isinstance(samples, (Samples, str, os.PathLike)):
        if (samples is None) == (model is None):
            raise InputError("give samples, or one model: in the first place, or its name as model=")
        return _estimate_model(model if samples is None else samples, event, margin_gradient, asked | {"model": None})
    if margin_gradient is not None:
        raise InputError("margin_gradient leads a search in a model, and samples need none: leave it out")
    with Job("estimate", asked) as job:
        use_samples(job, samples)
        use_images(job)
        own, margin = "", None
        if isinstance(samples, Samples):
            own, margin = (samples.record or {}).get("tilt", {}).get("event", ""), samples._margin
        _lend_all(job, "f", "f", avoid=own)
        if margin is not None and own.startswith(PREFIX) and (event is None or event is margin):
            job.keywords["event"] = job.lend(margin, "event", own)
        elif event is not None:
            # A function counts as the tilt's own by its name, unless that is known to be another or is no name.
            is_other = margin is not None or own == PREFIX + "lambda"
            job.keywords["event"] = job.lend(event, "event", avoid=own if is_other else "")
        if values is not None and not is_path(values):
            _use_values(job, values, samples if isinstance(samples, Samples) else read(samples))
        job.run()
    return _answer(job)


def _estimate_model(
    model: Model, event: Function | None, gradient: Callable[..., Any] | None, keywords: dict[str, Any]
) -> Estimates:
    if isinstance(model, (np.ndarray, list)):
        raise InputError(f"samples takes what sriw.sample returned, a path or a model, not this {type(model).__name__}")
    with Job("estimate", keywords) as job:
        use_model(job, model)
        use_subspace(job)
        _lend_all(job, "f", "rough f")
        if event is not None:
            job.lend_event(event, "rough event", gradient)
        elif gradient is not None:
            raise InputError("margin_gradient needs its margin: give that as event")
        job.run()
    return _answer(job)


def _answer(job: Job) -> Estimates:
    return estimates_of(job.value, [job.reword(warning) for warning in job.value["warnings"]], job.text, job.functions)


def _use_values(job: Job, values: Any, drawn: Samples) -> None:
    sets, n = drawn._flat().shape[:2]
    columns = {}
    for name, value in (values if isinstance(values, Mapping) else {"value": values}).items():
        array = real(value, "values").astype(np.float64)
        if array.shape[:2] != (sets, n) or not np.isfinite(array).all():
            raise InputError(
                f"values must be finite and have the shape [{sets}, {n}] of the samples, and have {array.shape}"
            )
        for j, column in enumerate(array.reshape(sets * n, -1).T):
            columns[f"{name}{j}" if array.ndim > 2 else name] = column.tolist()
    first = drawn._meta.get("first_set", 0)
    job.keywords["values"] = job.path("values.csv")
    with job.path("values.csv").open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file)
        table.writerow(["set", "sample", *columns])
        table.writerows((first + i // n, i % n, *row) for i, row in enumerate(zip(*columns.values(), strict=True)))


def _train(job: Job, kind: str) -> tuple[bytes, dict[str, Any]]:
    out = job.keywords.setdefault("out", job.path(f"{kind}.safetensors"))
    job.run()
    return Path(out).read_bytes(), job.value[kind]


def train_residual(
    model: Model = None,
    *,
    shape: Shape | None = None,
    samples: Samples | File | None = None,
    sets: int | None = None,
    epochs: int | None = None,
    seed: int | None = None,
    out: File | None = None,
    **keywords: Any,
) -> Residual:
    """Trains the network that gives pushed samples their weights, for one model and one choice of settings.

    Args:
        model, shape, seed: as for sample.
        samples: train on these sets, which also supply the settings.
        sets, epochs: the sets to draw for training (1000), and the passes over them (100).
        out: also write it to this file. A training that is interrupted then carries on when it is called again.
        keywords: the sampler's settings, as for sample, and any other flag of `sriw help train-residual --all`.
    """
    with Job("train-residual", _keywords(locals(), "model")) as job:
        use_model(job, model)
        if samples is not None:
            use_samples(job, samples)
        return Residual(*_train(job, "residual"))


def train_tilt(
    model: Model = None,
    event: Function | None = None,
    *,
    margin: Callable[..., Any] | None = None,
    margin_gradient: Callable[..., Any] | None = None,
    shape: Shape | None = None,
    subspace: ArrayLike | Mapping[str, ArrayLike] | File | None = None,
    budget: int | None = None,
    seed: int | None = None,
    out: File | None = None,
    **keywords: Any,
) -> Tilt:
    """Finds the noise that leads to a rare event, so that sample(model, tilt=tilt) can reach it.

    Args:
        model, shape, seed: as for sample.
        event: an expression that compares numbers, such as "x0 > 4", or a margin.
        margin: a function from a batch to [batch] numbers that rise towards the event and are above 0 in it.
            For an event in k pieces it may return [batch, k].
        margin_gradient: a function from a batch to the margin's gradient at each sample, in the samples' own form.
            For k pieces it also gets piece, from 0. A margin that works on torch's tensors needs none.
        subspace: search only these directions of the noise, [directions, …shape]. They need not be orthonormal.
        budget: the most samples that the search may draw.
        out: also write it to this file. A search that is interrupted then carries on when it is called again.
        keywords: the model's and the solver's, as for sample, and any other flag of `sriw help train-tilt --all`.
    """
    with Job("train-tilt", _keywords(locals(), "model", "event", "margin", "margin_gradient")) as job:
        target = event if margin is None else margin
        if target is None or (event is not None and margin is not None):
            raise InputError("give either an event, such as 'x0 > 4', or a margin, such as lambda x: x[:, 0] - 4")
        use_model(job, model)
        use_subspace(job)
        job.lend_event(target, "margin", margin_gradient)
        tilt = Tilt(*_train(job, "tilt"))
    tilt.margin = None if isinstance(target, str) else target
    return tilt


def compare(
    model: Model = None,
    f: Functions | None = None,
    *,
    shape: Shape | None = None,
    sets: int | None = None,
    repeats: int | None = None,
    costly: str | None = None,
    no_training: bool | None = None,
    seed: int | None = None,
    plot: File | None = None,
    **keywords: Any,
) -> Comparison:
    """Finds the sampler that estimates E[f(X)] best, at an equal cost.

    Args:
        model, shape, seed: as for sample.
        f: as for estimate. The default is each coordinate.
        sets: the budget, which is the sets in one estimate (1).
        repeats: the sets that each method draws (1000). The run costs about 40 times as many.
        costly: whose evaluations to save, "model" or "f".
        no_training: leave out the methods with learned weights.
        plot: draw the table in this file.
        keywords: the sampler's settings, as for sample, and any other flag of `sriw help compare --all`.
    """
    with Job("compare", _keywords(locals(), "model")) as job:
        use_model(job, model)
        _lend_all(job, "f", "f")
        job.keywords.setdefault("plot", job.path("plot.png"))
        job.run()
        png = job.path("plot.png").read_bytes() if plot is None else None
    text = re.sub(r"(?m)^Wrote the plot\. ", "", job.text)
    return Comparison(job.value["best"], job.reword(job.value["command"]), job.value, text, png)


def load(path: File) -> Samples:
    """Reads any file of samples that the command reads. Residual.load and Tilt.load read the others."""
    try:
        return read(path)
    except InputError:
        kind = None
        with contextlib.suppress(InputError):
            kind = describe(path).get("kind")
        if kind in ("residual", "tilt"):
            raise InputError(f"{path} holds a {kind}: read it with sriw.{kind.title()}.load") from None
        raise
