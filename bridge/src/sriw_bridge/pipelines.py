"""Stable Diffusion 3 and FLUX Fill as fields on unpacked latents. Both have sigma = 1 - t and v = -model."""

import base64
import functools
import io
import os
from typing import Any

import diffusers
import torch
from PIL import Image
from torch import Tensor

from .decoding import image_models, vae_pixels
from .loading import load_pipeline
from .protocol import Model, Parameters, Refusal
from .runtime import Runtime, Velocity, text


def _latent_shape(pipe: Any, size: tuple[int, int], patch: int) -> tuple[int, int, int]:
    scale = pipe.vae_scale_factor
    if any(side % (scale * patch) for side in size):
        raise ValueError(f"the sides of --size must be multiples of {scale * patch}")
    return pipe.vae.config.latent_channels, size[0] // scale, size[1] // scale


def _name(source: str) -> str:
    return os.path.basename(os.path.normpath(source))


def load_sd3(source: str, size: tuple[int, int], runtime: Runtime) -> dict[str, Model]:
    """Returns the models by the suffixes of their names."""
    pipe = load_pipeline(diffusers.StableDiffusion3Pipeline, source, runtime)
    shape = _latent_shape(pipe, size, pipe.transformer.config.patch_size)

    @functools.lru_cache(8)
    def for_prompt(prompt: str) -> Velocity:
        pipe.maybe_free_model_hooks()  # An offloaded transformer must make room for the text encoders.
        tokens, _, pooled, _ = pipe.encode_prompt(prompt, None, None, runtime.device, do_classifier_free_guidance=False)

        def velocity(x: Tensor, t: Tensor) -> Tensor:
            out: Tensor = pipe.transformer(
                hidden_states=x,
                timestep=1000 * (1 - t),
                encoder_hidden_states=tokens.expand(len(x), -1, -1),
                pooled_projections=pooled.expand(len(x), -1),
            ).sample
            return -out

        return velocity

    field = runtime.field(shape, lambda parameters: for_prompt(text(parameters, "condition")), "sd3", _name(source))
    return {"": field, **image_models(functools.partial(vae_pixels, pipe.vae), shape, size, runtime)}


def picture(name: str, data: str, mode: str) -> Image.Image:
    try:
        return Image.open(io.BytesIO(base64.b64decode(data)), formats=["PNG", "JPEG"]).convert(mode)
    except (ValueError, OSError, Image.DecompressionBombError) as error:
        raise Refusal(f"inpainting needs the parameter {name}, a base64 PNG or JPEG: give sriw --{name}") from error


def load_flux_fill(source: str, size: tuple[int, int], guidance: float, runtime: Runtime) -> dict[str, Model]:
    """Returns the models by the suffixes of their names."""
    pipe = load_pipeline(diffusers.FluxFillPipeline, source, runtime)
    channels, height, width = shape = _latent_shape(pipe, size, 2)
    positions = pipe._prepare_latent_image_ids(1, height // 2, width // 2, runtime.device, runtime.dtype)

    @functools.lru_cache(8)
    def embed(prompt: str) -> Any:
        pipe.maybe_free_model_hooks()
        return pipe.encode_prompt(prompt, None, runtime.device)

    @functools.lru_cache(4)
    def conditioning(image: str, mask: str) -> Tensor:
        hole = pipe.mask_processor.preprocess(picture("mask", mask, "L"), *size)
        pixels = pipe.image_processor.preprocess(picture("image", image, "RGB"), *size)
        masked = (pixels * (1 - hole)).to(runtime.device, runtime.dtype)
        seeded = torch.Generator().manual_seed(0)  # The VAE's encoding is sampled, but the field must not change.
        hole, masked = pipe.prepare_mask_latents(
            hole, masked, 1, channels, 1, *size, runtime.dtype, runtime.device, seeded
        )
        return torch.cat((masked, hole), -1)

    def given(parameters: Parameters) -> Velocity:
        tokens, pooled, token_positions = embed(text(parameters, "condition"))
        known = conditioning(text(parameters, "image"), text(parameters, "mask"))

        def velocity(x: Tensor, t: Tensor) -> Tensor:
            packed = pipe._pack_latents(x, len(x), channels, height, width)
            out = pipe.transformer(
                hidden_states=torch.cat((packed, known.expand(len(x), -1, -1)), -1),
                timestep=(1 - t).to(x.dtype),
                guidance=torch.full_like(t, guidance) if pipe.transformer.config.guidance_embeds else None,
                pooled_projections=pooled.expand(len(x), -1),
                encoder_hidden_states=tokens.expand(len(x), -1, -1),
                txt_ids=token_positions,
                img_ids=positions,
            ).sample
            unpacked: Tensor = pipe._unpack_latents(out, *size, pipe.vae_scale_factor)
            return -unpacked

        return velocity

    field = runtime.field(shape, given, "flux-fill", _name(source), guidance)
    return {"": field, **image_models(functools.partial(vae_pixels, pipe.vae), shape, size, runtime)}
