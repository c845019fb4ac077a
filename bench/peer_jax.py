"""The workloads in JAX: each loop is a scan inside one jit."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from method import STEPS, Array, Method, N, Weights


def constant(a: Any) -> Array:
    return jnp.asarray(a, jnp.float32 if a.dtype.kind == "f" else jnp.int32)


def median(pairs: Array) -> Array:
    """Counts ranks, which is much faster on a CPU than XLA's sort."""
    below = sum((row < pairs).astype(jnp.float32) for row in pairs)
    return jnp.where(below <= (len(pairs) - 1) // 2, pairs, 0).max(0)


def dpp_slope(similarity: Array) -> Array:
    """Gauss-Jordan elimination across the sets, which is faster than a LAPACK call for each."""
    eye = jnp.eye(N, dtype=jnp.float64)[:, :, None]

    def invert(a: Array) -> Array:
        def sweep(k: Array, a: Array) -> Array:
            column = a[k] - eye[k]
            return a - column[:, None] * (column / a[k, k])[None] - 2 * eye[k][:, None] * eye[k][None]

        return -jax.lax.fori_loop(0, N, sweep, a)

    return (invert(similarity + 1e-3 * eye) - invert(similarity + eye)).astype(jnp.float32)


class Peer:
    def __init__(self, float64: bool) -> None:
        jax.config.update("jax_enable_x64", float64)  # type: ignore[no-untyped-call]
        self.method = Method(
            jnp,
            constant,
            jax.nn.sigmoid,
            jax.nn.silu,
            jax.nn.softmax,
            lambda w, name, x: x @ w[name + ".weight"] + w[name + ".bias"],
            median,
            dpp_slope,
        )

    def sampler(self, workload: str, weights: Weights, chunk: int) -> Callable[[Any], tuple[Any, Any]]:
        w = {k: constant(a) for k, a in weights.items()}

        @jax.jit
        def run(w: Weights, noise: Array) -> tuple[Array, Array]:
            start = noise.transpose(1, 2, 0), jnp.zeros((N, len(noise)), jnp.float32)
            times = jnp.arange(STEPS, dtype=jnp.float32) / STEPS
            (x, log_weights), _ = jax.lax.scan(lambda s, t: (self.method.step(workload, w, *s, t), None), start, times)
            return x.transpose(2, 0, 1), log_weights.T

        def sample(noise: Any) -> tuple[Any, Any]:
            parts = np.split(noise, max(1, len(noise) // chunk))
            with ThreadPoolExecutor(2) as pool:  # XLA runs small operations on one core.
                results = list(pool.map(lambda part: jax.device_get(run(w, part)), parts))
            return np.concatenate([r[0] for r in results]), np.concatenate([r[1] for r in results])

        return sample

    def trainer(
        self, weights: Weights, pool: Any, held: list[Any], times: int
    ) -> Callable[[int], Callable[[int], Any]]:
        data, held, held_out_loss = constant(pool), [constant(a) for a in held], jax.jit(self.method.held_out_loss)

        def update(state: Any, batch: Any) -> tuple[Any, None]:
            w, m, v, count = state
            g, count = jax.grad(self.method.loss)(w, *batch), count + 1
            m = {k: 0.9 * m[k] + 0.1 * g[k] for k in w}
            v = {k: 0.999 * v[k] + 0.001 * g[k] ** 2 for k in w}
            rate, bias = 1e-4 / (1 - 0.9**count), 1 - 0.999**count
            return ({k: w[k] * (1 - 1e-7) - rate * m[k] / (jnp.sqrt(v[k] / bias) + 1e-8) for k in w}, m, v, count), None

        @jax.jit
        def epoch(state: Any, key: Array) -> tuple[Any, Array]:
            key, order, noise, time = jax.random.split(key, 4)
            end, t = jax.random.permutation(order, data).reshape(10, 1000, 2), jax.random.uniform(time, (10, times))
            t = t if times == 1000 else (jnp.arange(times) + t) / times
            return jax.lax.scan(update, state, (end, jax.random.normal(noise, end.shape), t))[0], key

        def begin(seed: int) -> Callable[[int], Any]:
            w = {k: constant(a) for k, a in weights.items()}
            zeros = {k: 0 * a for k, a in w.items()}
            state, key = (w, zeros, zeros, jnp.float32(0)), jax.random.key(seed)

            def advance(epochs: int) -> Callable[[], float]:
                nonlocal state, key
                for _ in range(epochs):
                    state, key = epoch(state, key)
                jax.block_until_ready(state)  # type: ignore[no-untyped-call]
                return lambda: float(held_out_loss(state[0], *held))

            return advance

        return begin
