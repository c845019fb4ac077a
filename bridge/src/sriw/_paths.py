"""Turns a scheduler of diffusers into the conventions of the network that it serves."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._errors import InputError
from ._job import Job
from ._tensors import to_numpy

PREDICTIONS = {"epsilon": "noise", "sample": "data", "v_prediction": "v-prediction"}
CURE = "give the network's time, alpha and sigma in a file as path, or wrap the whole sampler in sriw.Generator"


def use_path(job: Job) -> None:
    """Lets path be a scheduler. Any other convention in the job's keywords wins over what the scheduler says."""
    keywords, scheduler = job.keywords, job.keywords.get("path")
    if scheduler is None or isinstance(scheduler, (str, os.PathLike)):
        return
    name, config = type(scheduler).__name__, getattr(scheduler, "config", None)
    if not isinstance(config, Mapping):
        raise InputError(f"path takes a name, a file or a scheduler of diffusers, not this {name}")
    prediction = config.get("prediction_type", "epsilon")
    if name.startswith("FlowMatch") or prediction == "flow_prediction":
        if config.get("invert_sigmas"):
            raise InputError(f"this {name} inverts its sigmas, which sriw cannot read from it: {CURE}")
        keywords["path"] = "rectified"
        keywords.setdefault("flip_time", True)
        keywords.setdefault("time_scale", config["num_train_timesteps"])
        return
    discrete = config.get("timestep_type", "discrete") == "discrete" and not config.get("use_flow_sigmas")
    if not discrete or not hasattr(scheduler, "alphas_cumprod") or prediction not in PREDICTIONS:
        raise InputError(
            f"this {name} is neither a schedule of whole steps nor a flow: {CURE}. "
            "A denoiser D(x, sigma) that includes EDM's preconditioning takes path='edm'"
        )
    kept = to_numpy(scheduler.alphas_cumprod).astype(np.float64)
    keywords["path"] = job.path("path.csv")
    np.savetxt(keywords["path"], np.column_stack([np.arange(len(kept)), np.sqrt(kept), np.sqrt(1 - kept)]))
    keywords.setdefault("predicts", PREDICTIONS[prediction])


def metadata_of(record: Mapping[str, Any] | None) -> dict[str, str]:
    """Returns the conventions of a run as an ONNX file states them. The record holds any table whole."""
    stated = {"flip-time": False, "time-scale": 1, "predicts": "velocity", "path": "rectified"}
    reading = (record or {}).get("reading", {})
    stated |= {name: reading[name] for name in stated if name in reading}
    if "source-scale" in reading:  # A release that knows no such key would ignore it, but refuses a table.
        start = int(reading.get("flip-time", False))
        stated |= {"flip-time": False, "path": f"table:{start},0,{reading['source-scale']};{1 - start},1,0"}
    return {f"sriw.{name}": str(value).lower() for name, value in stated.items()}
