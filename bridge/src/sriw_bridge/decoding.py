"""Images of latents, and the perceptual distances between them."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from .protocol import Array, Model, Parameters, Refusal
from .runtime import Runtime


def trained_lpips(**options: Any) -> Any:
    import lpips

    network = lpips.LPIPS(net="alex", pretrained=False, verbose=False, **options)
    # PyTorch 2.16 reads this old format only as a full pickle. It is part of the package that was just imported.
    weights = torch.load(Path(lpips.__file__).parent / "weights/v0.1/alex.pth", "cpu", weights_only=False)
    network.load_state_dict(weights, strict=False)
    return network


@functools.cache
def lpips_network(device: torch.device) -> Any:
    try:
        return trained_lpips().to(device)
    except (ImportError, OSError) as error:
        raise Refusal(f"LPIPS needs the bridge's extra lpips, and AlexNet's weights: {error}", 501) from error


def vae_pixels(vae: Any, x: Tensor) -> Tensor:
    image: Tensor = vae.decode(x / vae.config.scaling_factor + (vae.config.shift_factor or 0)).sample
    return image.float().clamp(-1, 1)


def image_models(
    pixels: Callable[[Tensor], Tensor], shape: tuple[int, ...], size: tuple[int, int], runtime: Runtime
) -> dict[str, Model]:
    """Returns the decoder and LPIPS, by the suffixes of their names. pixels gives images from -1 to 1."""

    @torch.no_grad()
    def decode(tensors: dict[str, Array], _: Parameters) -> Array:
        return runtime.apply(lambda x: pixels(x) / 2 + 0.5, tensors["x"])

    @torch.no_grad()
    def distances(tensors: dict[str, Array], _: Parameters) -> Array:
        network = lpips_network(runtime.device)
        others = torch.from_numpy(runtime.apply(pixels, tensors["b"])).to(runtime.device)

        def rows(x: Tensor) -> Tensor:
            return torch.stack([network(image.expand_as(others), others).flatten() for image in pixels(x)])

        return runtime.apply(rows, tensors["a"]).astype(np.float32)

    latents = (-1, *shape)
    return {
        "-decode": Model({"x": latents}, "image", (-1, 3, *size), decode),
        "-lpips": Model({"a": latents, "b": latents}, "distance", (-1, -1), distances),
    }
