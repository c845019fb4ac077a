"""The workloads on `fashion` in JAX. The time's branch is computed for all steps at once, and each loop is one jit."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from fashion import DIM, TROUSER, Fashion, moves, weights
from method import Array, Weights
from scipy.special import ndtri  # type: ignore[import-untyped]
from scipy.stats import qmc  # type: ignore[import-untyped]

NET = Fashion(jnp, jax.nn.silu, jax.nn.softmax, lambda w, name, x: x @ w[name + ".weight"] + w[name + ".bias"])
W, POOL = weights(jnp.asarray), ThreadPoolExecutor(2)


def noise(kind: str, rows: int, seed: int) -> Array:
    if kind == "sobol":
        points = qmc.Sobol(DIM, seed=seed).random_base2((rows - 1).bit_length())[:rows]
        return ndtri(points + 2.0**-31).astype(np.float32)
    z = np.random.default_rng(seed).standard_normal((rows, DIM), np.float32)
    return (z - z.mean(0)) * np.float32(np.sqrt(rows / (rows - 1)))


@jax.jit
def solve(w: Weights, z: Array, table: Array, modulation: Any, count: Array) -> Array:
    def evaluate(k: Array, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        (x, last, before), (t, a, b, c) = state, table[k]
        v = NET.velocity(w, x, t, [(scale[k], shift[k]) for scale, shift in modulation])
        return x + a * v + b * last + c * before, v, last

    return jax.lax.fori_loop(0, count, evaluate, (z, jnp.zeros_like(z), jnp.zeros_like(z)))[0]


score, modulate = jax.jit(NET.f, static_argnums=1), jax.jit(NET.modulation)


def values(names: list[str], z: Array, solver: str, steps: int, chunk: int = 256) -> dict[str, Array]:
    """Returns each f at each noise. Two threads take chunks, padded to one shape so that they compile once."""
    rows = moves(solver, steps)
    table = np.resize(rows, (64, 4))
    modulation = modulate(W, table[:, 0])

    def of(part: Array) -> list[Array]:
        x = solve(W, np.resize(part, (chunk, DIM)), table, modulation, len(rows))
        return [np.asarray(score(W, name, x))[: len(part)] for name in names]

    parts = list(POOL.map(of, np.split(z, range(chunk, len(z), chunk))))
    return {name: np.concatenate([p[i] for p in parts]).astype(np.float64) for i, name in enumerate(names)}


def gradient(steps: int, parts: int) -> Callable[[Array], Array]:
    """Returns the gradient in the noise of half a trouser's squared length, with the rows in some parts."""

    def half_square(w: Weights, z: Array) -> Array:
        def step(x: Array, at: Any) -> tuple[Array, None]:
            return x + NET.velocity(w, x, at[0], at[1], TROUSER) / steps, None

        times = jnp.arange(steps) / steps
        return (jax.lax.scan(step, z, (times, NET.modulation(w, times)))[0] ** 2).sum() / 2

    of = partial(jax.jit(jax.grad(half_square, 1)), W)
    return lambda z: np.concatenate(list(POOL.map(lambda part: np.asarray(of(part)), np.split(z, parts))))
