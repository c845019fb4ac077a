"""Stand-ins for a pipeline's networks, which spare it the work that a call for one velocity does not need."""

import functools
from collections.abc import Callable
from typing import Any

import torch
from torch.utils._pytree import tree_map_only

from .digests import digest

Function = Callable[..., Any]
# An encoder keeps its results for this many inputs, since many prompts would fill the memory.
KEPT = 64


class Proxy:
    """A module with some of its methods replaced. The module itself is not changed."""

    def __init__(self, module: Any, call: Function | None = None, **methods: Function) -> None:
        self.__dict__.update(methods, _module=module, _call=call or module)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._module, name)

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        return self._call(*args, **keywords)

    @property  # type: ignore[misc]
    def __class__(self) -> type:  # type: ignore[override]
        """Pipelines ask isinstance of their parts."""
        return type(self._module)


def remembered(f: Function, most: int | None = None) -> Function:
    """Returns f, run once for each value of its arguments. With most, it forgets the oldest beyond that many."""
    results: dict[str, Any] = {}

    def call(*args: Any, **keywords: Any) -> Any:
        key = digest((args, keywords))
        if key not in results:
            if len(results) == most:
                del results[next(iter(results))]
            results[key] = f(*args, **keywords)
        return results[key]

    return call


def encoder(module: Any) -> Proxy:
    """A text or image encoder that runs once for each input. So does its rewriting of a prompt."""
    methods = {"generate": remembered(module.generate)} if hasattr(module, "generate") else {}
    return Proxy(module, remembered(module, KEPT), **methods)


def is_vae(name: str, part: Any) -> bool:
    return "vae" in name and isinstance(part, torch.nn.Module)


def decoding(module: Any, decode: Function) -> Proxy:
    """A VAE with decode(vae, latents, …) in place of its own."""
    return Proxy(module, decode=functools.partial(decode, module))


def autoencoder(module: Any, decode: Function) -> Proxy:
    """A VAE that encodes an image once. The encoding is a random draw, but the field must be the same in every call."""

    def encode(*args: Any, **keywords: Any) -> Any:
        result = module.encode(*args, **keywords)
        distribution = result[0]
        if hasattr(distribution, "sample"):
            draw = distribution.sample(torch.Generator().manual_seed(0))
            distribution.sample = lambda generator=None: draw
        return result

    return Proxy(module, encode=remembered(encode), decode=functools.partial(decode, module))


def denoiser(module: Any, idle: Callable[[], bool]) -> Proxy:
    """A network that is not run in idle steps. It then returns NaN, which shows if a later step depends on it."""
    blanks: dict[str, Any] = {}

    def blank(like: torch.Tensor) -> torch.Tensor:
        return torch.full_like(like, torch.nan) if like.is_floating_point() else like

    def call(*args: Any, **keywords: Any) -> Any:
        key = digest((args, keywords), contents=False)
        if idle() and key in blanks:
            return blanks[key]
        result = module(*args, **keywords)
        if key not in blanks:
            blanks[key] = tree_map_only(torch.Tensor, blank, result)
        return blanks[key] if idle() else result

    return Proxy(module, call)


def stand_ins(pipe: Any, idle: Callable[[], bool]) -> dict[str, Proxy]:
    """Returns stand-ins for a pipeline's encoders and denoisers, by name."""
    found = {}
    for name, part in pipe.components.items():
        if not isinstance(part, torch.nn.Module) or is_vae(name, part):
            continue
        if "encoder" in name or name == "mllm":
            found[name] = encoder(part)
        elif "transformer" in name or name in ("unet", "controlnet"):
            found[name] = denoiser(part, idle)
    return found


def rounding(pipe: Any, *types: torch.dtype) -> float:
    """Returns the relative difference that the coarsest type in use may cause in one step."""
    networks = [part for part in pipe.components.values() if isinstance(part, torch.nn.Module)]
    used = [*types, *(getattr(network, "dtype", torch.float32) for network in networks)]
    return max([1e-4, *(4 * torch.finfo(kind).eps for kind in used if kind.is_floating_point)])
