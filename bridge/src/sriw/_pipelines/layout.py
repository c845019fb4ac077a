"""Where each value of a pipeline's latents lies in the picture. FLUX and others pack patches into tokens."""

import math

import torch
from torch import Tensor

from .driver import Driver


def _sources(driver: Driver, packed: tuple[int, ...]) -> Tensor | None:
    """Returns, for each value that the VAE gets, its index in the loop's latents, or None if it has no single one.

    The pipeline's own unpacking is given one binary digit of the indices at a time. Zeros and ones stay apart under
    its scaling of each channel and its rounding to 16 bits, which whole indices would not.
    """

    def unpacked(values: Tensor) -> Tensor | None:
        result = driver.finish(values.float().reshape(1, *packed), before_vae=True)
        return result[0].cpu() if isinstance(result, Tensor) else None

    indices = torch.arange(math.prod(packed))
    zeros = unpacked(torch.zeros_like(indices))
    if zeros is None or zeros.numel() != len(indices):
        return None
    sources = torch.zeros(zeros.shape, dtype=torch.int64)
    for digit in range((len(indices) - 1).bit_length()):
        digits = unpacked(indices >> digit & 1)
        if digits is None:
            return None
        sources |= (digits != zeros).long() << digit
    return sources if torch.equal(sources.flatten().sort().values, indices) else None


class Layout:
    """Converts between the loop's latents and states of shape [C, H, W]. A video's frames lie one below another."""

    def __init__(self, driver: Driver, packed: tuple[int, ...]) -> None:
        sources = _sources(driver, packed)
        self.spatial = sources is not None and sources.ndim >= 3
        self.packed, self.shape = packed, packed
        self.sources = torch.arange(math.prod(packed))
        if sources is not None and self.spatial:
            self.shape = len(sources), math.prod(sources.shape[1:-1]), sources.shape[-1]
            self.sources = sources.flatten()
        self.places = self.sources.argsort()

    def unpack(self, latents: Tensor) -> Tensor:
        return latents.float().cpu().flatten(1)[:, self.sources].reshape(-1, *self.shape)

    def pack(self, states: Tensor) -> Tensor:
        return states.flatten(1)[:, self.places].reshape(-1, *self.packed)
