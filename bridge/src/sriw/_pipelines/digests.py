"""Short names for nested values, and for a pipeline's weights."""

import hashlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import torch
from PIL import Image


def _pieces(value: Any, contents: bool) -> Iterator[bytes]:
    if isinstance(value, torch.Tensor):
        yield repr(value.shape).encode()
        if contents:
            yield value.detach().cpu().double().numpy().tobytes()
    elif isinstance(value, Mapping):
        yield from _pieces(sorted(value.items(), key=lambda item: str(item[0])), contents)
    elif isinstance(value, list | tuple):
        yield b"[%d" % len(value)
        for item in value:
            yield from _pieces(item, contents)
    elif contents and isinstance(value, np.ndarray | Image.Image):
        yield repr(np.shape(np.asarray(value))).encode() + value.tobytes()
    elif contents:
        yield repr(value).encode()


def digest(value: Any, contents: bool = True) -> str:
    """Without contents, only the nesting and the tensors' shapes count."""
    total = hashlib.sha256()
    for piece in _pieces(value, contents):
        total.update(piece + b",")
    return total.hexdigest()[:16]


def weights(pipe: Any) -> str:
    """Digests the first values of every parameter, rounded to bfloat16 so that loading in it changes nothing."""
    firsts = []
    for _, part in sorted(pipe.components.items()):
        for module in part.modules() if isinstance(part, torch.nn.Module) else ():
            offloaded = getattr(getattr(module, "_hf_hook", None), "weights_map", None)
            for name, parameter in module.named_parameters(recurse=False):
                value = offloaded[name] if parameter.is_meta and offloaded is not None else parameter
                if type(value) in (torch.Tensor, torch.nn.Parameter) and not value.is_meta:  # Not a quantised one.
                    firsts.append(value.detach().flatten()[:16].bfloat16())
    return digest(firsts)
