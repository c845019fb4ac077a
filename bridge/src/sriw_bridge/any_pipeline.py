"""Any pipeline on the flow-matching scheduler, served with its own time grid and guidance."""

import functools
from typing import Any

import diffusers
import numpy as np
import torch
from PIL import Image
from sriw import _pipelines
from sriw._pipelines.flow import Flow

from .decoding import image_models
from .loading import load_pipeline
from .pipelines import picture
from .protocol import Array, Model, Parameters, Refusal
from .runtime import Runtime, text


def _stated(flow: Flow) -> dict[str, str | int | bool]:
    """The metadata's parameters, which the protocol limits to strings, numbers and truth values."""
    stated: dict[str, str | int | bool] = {"guided": True, "batch_limit": flow.batch}
    for name, value in flow.defaults.items():
        if name != "batch_limit":
            stated[f"default_{name}"] = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    return stated


def load(source: str, keywords: dict[str, Any], batch: int | None, runtime: Runtime) -> dict[str, Model]:
    """Returns the models by the suffixes of their names."""
    pipe = load_pipeline(diffusers.DiffusionPipeline, source, runtime)
    inpaints = "mask_image" in _pipelines.keywords(pipe)
    awaits_image = inpaints and "image" not in keywords
    # A first call shows the shape and the grid. One that inpaints needs some image for that.
    blank = {"image": Image.new("RGB", (64, 64)), "mask_image": Image.new("L", (64, 64), 255)} if awaits_image else {}
    keywords = {"prompt": ""} | keywords
    first = _pipelines.adapt(pipe, batch, **keywords | blank)

    @functools.lru_cache(8)
    def flow_of(prompt: str, image: str, mask: str) -> Flow:
        given: dict[str, Any] = {"prompt": prompt} if prompt else {}
        if image and not inpaints:
            raise Refusal(f"{first.name} does not inpaint: leave out --image and --mask")
        if image or awaits_image:
            given |= {"image": picture("image", image, "RGB"), "mask_image": picture("mask", mask, "L")}
        try:
            flow = _pipelines.adapt(pipe, batch, **keywords | given) if given else first
        except ValueError as error:
            raise Refusal(str(error)) from error
        if flow.shape != first.shape or flow.defaults["grid"] != first.defaults["grid"]:
            raise Refusal("this prompt or image changes the pipeline's shape or times: give sriw-bridge --size")
        return flow

    def run(tensors: dict[str, Array], parameters: Parameters) -> Array:
        x, t = tensors["x"], tensors["t"]
        if len(t) != len(x):
            raise Refusal(f"x has {len(x)} rows, but t has {len(t)}")
        if not np.all((t >= 0) & (t <= 1)):
            raise Refusal("a pipeline's times run from 0 to 1: leave out --time-scale")
        return flow_of(*(text(parameters, name) for name in ("condition", "image", "mask"))).velocity(x, t)

    def pixels(x: torch.Tensor) -> torch.Tensor:
        images = torch.from_numpy(first.pixels(x.cpu().numpy()))
        return 2 * images.permute(0, 3, 1, 2).to(x.device) - 1

    states = (-1, *first.shape)
    field = Model({"x": states, "t": (-1,)}, "v", states, run, first.fingerprint, stated=_stated(first))
    return {"": field, **image_models(pixels, first.shape, (-1, -1), Runtime(runtime.device, torch.float32, 1))}
