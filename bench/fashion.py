"""The embedded model `fashion` and some solvers, in the array operations that PyTorch and JAX share."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from method import Array, Weights
from safetensors.numpy import load_file

CHECKPOINT = Path(__file__).parent.parent / "checkpoints" / "embedded" / "fashion.safetensors"
DIM, TROUSER, BAG = 294, 1, 8


def weights(constant: Callable[[Any], Array]) -> Weights:
    return {name: constant(a.astype(np.float32)) for name, a in load_file(CHECKPOINT).items()}


def moves(solver: str, steps: int) -> Array:
    """Returns a row for each evaluation: its time, and what the state then gains of the last three velocities."""
    rows: list[list[float]] = []
    for k in range(steps):
        rows += {
            "euler": [[k, 1.0, 0, 0]],
            "bashforth": [[k, 1.5, -0.5, 0] if k else [k, 1.0, 0, 0]],
            "adams": [[k, *[(1, 0, 0), (2, -1, 0), (23 / 12, -16 / 12, 5 / 12)][min(k, 2)]]],
            "midpoint": [[k, 0.5, 0, 0], [k + 0.5, 1, -0.5, 0]],
            "heun": [[k, 1.0, 0, 0], [k + 1, 0.5, -0.5, 0]],
        }[solver]
    return np.array(rows, np.float32) / steps


@dataclass
class Fashion:
    xp: Any
    silu: Callable[[Array], Array]
    softmax: Callable[[Array, int], Array]
    linear: Callable[[Weights, str, Array], Array]

    def modulation(self, w: Weights, t: Array) -> list[tuple[Array, Array]]:
        """Returns each layer's scale and shift, with a row for each time."""
        angles = t.reshape(-1, 1) * 100 ** (self.xp.arange(16) / 15)
        e = self.xp.concatenate([self.xp.sin(angles), self.xp.cos(angles)], 1)
        e = self.linear(w, "velocity.time.1", self.silu(self.linear(w, "velocity.time.0", e)))
        scales = [1 + self.xp.tanh(self.linear(w, f"velocity.scale.{i}", e)) for i in range(4)]
        return [(scale, self.linear(w, f"velocity.shift.{i}", e)) for i, scale in enumerate(scales)]

    def velocity(self, w: Weights, x: Array, t: Array, modulation: Any, label: int | None = None) -> Array:
        mean, data = w["velocity.basis.mean"], w["velocity.basis.variances"]
        variance = data * t * t + (1 - t) ** 2
        z = (x - mean * t) @ w["velocity.basis.in"]
        h = z * variance**-0.5
        for i, (scale, shift) in enumerate(modulation):
            if label is not None:
                shift = shift + scale * w[f"velocity.side.{i}.weight"][label]
            out = self.silu(self.linear(w, f"velocity.hidden.{i}", h) * scale + shift)
            h = h + out if i else out
        whitened = z * (((data + 1) * t - 1) / variance) + self.linear(w, "velocity.out", h) * (data / variance) ** 0.5
        return whitened @ w["velocity.basis.out"] + mean + self.linear(w, "velocity.gain", h) / (2.4 - 2 * t) * x

    def f(self, w: Weights, name: str, x: Array) -> Array:
        """Returns a row of values for each sample."""
        if name != "bag":
            return x if name == "state" else x.mean(1)[:, None]
        patches = self.xp.swapaxes(x.reshape(-1, 6, 49), 1, 2) @ w["codec.patch.undo"] + w["codec.patch.mean"]
        pixels = self.xp.swapaxes(patches.reshape(-1, 7, 7, 4, 4), 2, 3).reshape(-1, 784)
        detail = self.linear(w, "codec.layers.1", self.silu(self.linear(w, "codec.layers.0", x)))
        h = self.xp.clip(pixels + detail, 0, 1)
        for i in range(2):
            h = self.xp.clip(self.linear(w, f"classifier.layers.{i}", h), 0, None)
        return self.softmax(self.linear(w, "classifier.layers.2", h), 1)[:, BAG : BAG + 1]
