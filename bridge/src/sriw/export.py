"""Writes a torch module as an ONNX file, and checks that sriw reproduces the module from it."""

import os
import tempfile
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._api import sample
from ._errors import Error, warn
from ._paths import metadata_of

ROWS = 3  # The file's batch is 1.
GRID = "0,0.13,0.41,0.67,0.96,1"


class ExportError(Error):
    """Neither of PyTorch's exporters wrote a file from which sriw reproduces the module."""


def export(
    module: Any,
    file: str | os.PathLike[str],
    shape: Sequence[int],
    *,
    given: Mapping[str, ArrayLike] | None = None,
    call: Callable[..., Any] | None = None,
    flip_time: bool | None = None,
    time_scale: float | None = None,
    predicts: str | None = None,
    path: Any = "rectified",
    source_scale: float | None = None,
    tolerance: float = 1e-3,
) -> Path:
    """Writes module(x, t, **given) to an ONNX file that states its conventions, and returns the file's path.

    shape is that of one state. given holds one sample's example of each condition, which stays an input of the file.
    call(module, x, t, **given) stands in for the plain call, for a module that takes its arguments in another way.

    The file and the module must take the same noise to the same samples, within tolerance times the longest move.
    Otherwise ExportError says why, and any file of that name is left as it was.

    The module is exported in evaluation mode, in float32 and at a batch of 1. In given, 1 makes an integer input and
    1.0 a float. The check takes three noises through five steps, so it covers only those times and the example
    conditions. Weights of more than 2 GB go in FILE.data, which has been run only with a lowered threshold.
    """
    try:
        from . import _tracing
    except ImportError as error:
        raise ImportError(f"sriw.export needs torch, onnx and onnxscript, the package's extra onnx: {error}") from error
    target = Path(file)
    if target.suffix != ".onnx":
        raise ValueError(f"the file's name must end in .onnx, by which sriw knows it, but is {target.name!r}")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"there is no folder {str(target.parent)!r} to write {target.name} in")
    conventions: dict[str, Any] = {"flip_time": flip_time, "time_scale": time_scale, "predicts": predicts, "path": path}
    conventions["source_scale"] = source_scale

    # The scratch folder is beside the target, so that the last step is a rename.
    with (
        _tracing.evaluating(module, shape, given or {}, call) as network,
        tempfile.TemporaryDirectory(prefix=".sriw-", dir=target.parent) as scratch,
    ):
        noise = np.random.default_rng(0).standard_normal((1, ROWS, *shape), dtype=np.float32)
        np.save(Path(scratch, "noise.npy"), noise)
        run: dict[str, Any] = {"noise": Path(scratch, "noise.npy"), "grid": GRID, "objective": "none", "quiet": True}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # The run of the file warns of the same.
            drawn = sample(network.on_arrays, shape=tuple(shape), tensors=False, **conventions, **run)
        expected, metadata = drawn.samples, metadata_of(drawn.record) | {"sriw.tensor-names": ",".join(_tracing.NAMES)}
        allowed = tolerance * np.abs(expected - noise).max() + 1e-6 * np.abs(expected).max()

        faults = []
        # The tracer comes second, since it freezes a branch on a tensor's value where dynamo refuses it.
        for exporter in "dynamo", "TorchScript":
            candidate = Path(scratch, exporter, target.name)
            candidate.parent.mkdir()
            try:
                doubts = _tracing.write(network, candidate, metadata, dynamo=exporter == "dynamo")
                with warnings.catch_warnings(record=True) as caught:
                    warnings.simplefilter("always")
                    found = sample(str(candidate), given=network.conditions, **run).samples
            except Exception as error:  # The exporters raise errors of every kind.
                faults.append(f"{exporter}: {_summary(error).replace(str(candidate), target.name)}")
                continue
            gap = np.abs(found - expected).max()
            if gap <= allowed:
                _install(candidate, target)
                for doubt in [*doubts, *(str(warning.message) for warning in caught)]:
                    warn(doubt.replace(str(candidate), target.name))
                return target
            faults.append(
                f"{exporter}: the samples differ from the module's by {gap:.2g}, where {allowed:.2g} is allowed. "
                "Does the module branch on a value, draw random numbers, keep a state, or mix the rows of a batch?"
            )
    raise ExportError("\n".join([f"{target} was not written. sriw.sample can still take the module itself.", *faults]))


def _summary(error: BaseException) -> str:
    """Returns the first paragraph of the root cause, which dynamo wraps in pages of advice."""
    while error.__cause__ is not None:
        error = error.__cause__
    return " ".join(str(error).strip().split("\n\n")[0].split()) or repr(error)


def _install(candidate: Path, target: Path) -> None:
    """Moves the file into place, after any file of weights that it names."""
    for weights in set(candidate.parent.iterdir()) - {candidate}:
        weights.replace(target.with_name(weights.name))
    candidate.replace(target)
