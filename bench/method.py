"""The benchmarks' mathematics, in the array operations that PyTorch and JAX share.

Gradients of the objectives and the divergence are written out, since that is faster than automatic
differentiation in both. States are [n, d, sets], so that vector lanes run across the sets.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

Array = Any
Weights = dict[str, Array]
N, STEPS = 10, 100


@dataclass
class Method:
    xp: Any
    constant: Callable[[Any], Array]
    sigmoid: Callable[[Array], Array]
    silu: Callable[[Array], Array]
    softmax: Callable[[Array, int], Array]
    linear: Callable[[Weights, str, Array], Array]
    median: Callable[[Array], Array]
    """The lower median along the first axis."""
    dpp_slope: Callable[[Array], Array]
    """inv(L + 0.001 I) - inv(L + I), in float64, for L of shape [n, n, sets]."""

    def __post_init__(self) -> None:
        angles = 2 * math.pi * np.arange(10) / 10
        self.circle = self.constant(np.stack([np.cos(angles), np.sin(angles)], 1))
        self.shift = self.constant(np.array([1.0, 0.0]))
        self.halving = self.constant(-math.log(2) * np.arange(10))
        self.frequencies = self.constant(100 ** np.linspace(0, 1, 64))
        self.off_diagonal = self.constant(1 - np.eye(N)[:, :, None])
        self.first, self.second = np.triu_indices(N, 1)
        self.pairs = self.constant(self.first * N + self.second)

    def ring(self, x: Array, t: Array, means: Array, log_weights: Array) -> Array:
        """The velocity of a ring, for x of shape [n, 2, sets]. Its modes share one variance."""
        variance = (1 - t) ** 2 + t * t * 0.01
        near = x[:, None, 0] * means[:, 0, None] + x[:, None, 1] * means[:, 1, None]
        shares = self.softmax(log_weights + t / variance * (near - t / 2 * (means * means).sum(1)[:, None]), 1)
        mean = self.xp.stack([(shares * means[:, j, None]).sum(1) for j in range(2)], 1)
        return mean + (t * 0.01 - (1 - t)) / variance * (x - t * mean)

    def ring2(self, x: Array, t: Array) -> Array:
        return self.ring(x, t, self.circle + self.shift, self.halving[:, None])

    def ring8(self, x: Array, t: Array) -> Array:
        flat = (t * 1e-4 - (1 - t)) / ((1 - t) ** 2 + t * t * 1e-4) * x[:, 2:]
        return self.xp.concatenate([self.ring(x[:, :2], t, self.circle, 0), flat], 1)

    def push(self, x: Array, v: Array, t: Array, objective: str) -> Array:
        xp, y = self.xp, x + (1 - t) * v
        gaps = y[:, None] - y[None]
        distances = (gaps * gaps).sum(2)
        median = self.median(distances.reshape(N * N, -1)[self.pairs])
        k = xp.clip(distances / xp.clip(median, 1e-30, None), 1e-10, None)
        if objective == "dpp":
            similarity = xp.exp(-k)
            pull = -self.dpp_slope(similarity) * similarity * self.off_diagonal
        else:
            pull = self.off_diagonal / xp.expm1(xp.clip(k, None, 80))
        g, score = (pull[:, :, None] * gaps).sum(1), t * v - x
        g = g - (xp.clip((g * score).sum(1), None, 0) / (score * score).sum(1))[:, None] * score
        scale = xp.sqrt((1 - t) * (v * v).sum((0, 1)) / (g * g).sum((0, 1)))
        return xp.where(median > 1e-10 * (x * x).sum((0, 1)) / N, scale * g, 0)

    def rows(self, x: Array) -> Array:
        return self.xp.swapaxes(x, 1, 2).reshape(-1, x.shape[1])

    def states(self, rows: Array) -> Array:
        return self.xp.swapaxes(rows.reshape(N, -1, rows.shape[1]), 1, 2)

    def modulation(self, w: Weights, t: Array) -> list[tuple[Array, Array]]:
        angles = t.reshape(-1, 1) * self.frequencies
        e = self.xp.concatenate([self.xp.sin(angles), self.xp.cos(angles)], 1)
        e = self.linear(w, "time.1", self.silu(self.linear(w, "time.0", e)))
        return [(1 + self.xp.tanh(self.linear(w, f"scale.{i}", e)), self.linear(w, f"shift.{i}", e)) for i in range(4)]

    def residual(self, w: Weights, x: Array, t: Array) -> Array:
        """Each time serves an equal run of the rows."""
        for i, (scale, shift) in enumerate(self.modulation(w, t)):
            h = self.linear(w, f"hidden.{i}", x).reshape(len(t), -1, 64)
            x = self.silu(h * scale[:, None] + shift[:, None]).reshape(-1, 64)
        return self.linear(w, "out", x)

    def weight_rate(self, w: Weights, x: Array, v: Array, u: Array, t: Array) -> Array:
        """Carries both tangents forward beside the rows, with the time branch computed once."""
        h, tangents = self.rows(x), w["hidden.0.weight"][:, None]
        for i, (scale, shift) in enumerate(self.modulation(w, t)):
            z = self.linear(w, f"hidden.{i}", h) * scale + shift
            s = self.sigmoid(z)
            h = z * s
            tangents = (tangents @ w[f"hidden.{i}.weight"] if i else tangents) * (scale * (s + h * (1 - s)))
        divergence = tangents[0] @ w["out.weight"][:, 0] + tangents[1] @ w["out.weight"][:, 1]
        r = self.states(self.linear(w, "out", h))
        return divergence.reshape(N, -1) + ((t * v - x + t * (r - u)) * r).sum(1) / (1 - t)

    def mlp(self, w: Weights, x: Array, t: Array) -> Array:
        h = self.rows(x)
        h = self.xp.concatenate([h, t + 0 * h[:, :1]], 1)
        for i in range(3):
            h = self.silu(self.linear(w, f"layers.{i}", h))
        return self.states(self.linear(w, "layers.3", h))

    def step(self, workload: str, w: Weights, x: Array, log_weights: Array, t: Array) -> tuple[Array, Array]:
        v = self.ring2(x, t) if workload == "b" else self.mlp(w, x, t) if workload == "e" else self.ring8(x, t)
        u = self.push(x, v, t, workload[2:])
        if workload == "b":
            log_weights = log_weights + self.weight_rate(w, x, v, u, t) / STEPS
        return x + (v + u) / STEPS, log_weights

    def loss(self, w: Weights, end: Array, start: Array, t: Array) -> Array:
        each = (t[:, None] + 0 * end[:, 0].reshape(len(t), -1)).reshape(-1)
        x = start + each[:, None] * (end - start)
        miss = self.residual(w, x, t) - (end - start - self.ring2(x.T[None], each)[0].T)
        return (miss * miss).sum() / len(x)

    def held_out_loss(self, w: Weights, x: Array, t: Array, target: Array) -> Array:
        return ((self.residual(w, x, t) - target) ** 2).sum() / len(x)
