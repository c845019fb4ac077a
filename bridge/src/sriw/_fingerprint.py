"""Fingerprints of modules and conditions, by which a residual or a tilt for another model is refused."""

import functools
import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ._tensors import is_tensor, to_numpy

# Of a larger tensor, about this many evenly spaced numbers are hashed. Training changes them all.
MOST = 1 << 16


def digest(value: Any) -> str:
    """Hashes numbers, texts and arrays, and any nest of them. Of another object it sees only the type."""
    h = hashlib.sha256()
    for part in _parts(value):
        h.update(len(part).to_bytes(8, "little") + part)
    return h.hexdigest()[:16]


def _parts(value: Any, depth: int = 0) -> Iterator[bytes]:
    if is_tensor(value) or isinstance(value, (np.ndarray, np.generic)):
        array = to_numpy(value)
        yield repr(array.shape).encode()
        yield array.astype("<f8").tobytes() if array.dtype.kind in "biuf" else repr(array.tolist()).encode()
    elif isinstance(value, (list, tuple, dict)) and depth < 8:
        yield str(len(value)).encode()
        for item in value.items() if isinstance(value, dict) else value:
            yield from _parts(item, depth + 1)
    elif isinstance(value, (str, bytes, int, float)):
        yield repr(value).encode()
    else:
        yield type(value).__name__.encode()


def _thinned(value: Any) -> Any:
    if not is_tensor(value) or value.numel() <= MOST:
        return value
    return tuple(value.shape), value.detach().reshape(-1)[:: value.numel() // MOST | 1]


def of_module(f: Any, module: Any) -> str:
    """Hashes a module's weights, buffers, classes and public attributes, and how f calls it."""
    applied = []
    while isinstance(f, functools.partial):
        applied.append((f.args, sorted(f.keywords.items())))
        f = f.func
    module = getattr(module, "_orig_mod", module)  # torch.compile wraps a module.
    parts = [digest((applied, getattr(f, "__name__", "forward")))]
    for name, part in module.named_modules():
        public = {key: value for key, value in vars(part).items() if key[0] != "_" and key != "training"}
        held = {**public, **dict(part.named_parameters(recurse=False)), **dict(part.named_buffers(recurse=False))}
        parts.append(digest((name, type(part).__name__, [(key, _thinned(held[key])) for key in sorted(held)])))
    return digest(parts)
