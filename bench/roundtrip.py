"""Measures what the trip between Go and Python adds to a call of a small model: python bench/roundtrip.py"""

import time
from typing import Any

import numpy as np
import sriw
from numpy.typing import NDArray

STEPS, CALLS = 2000, 200


def gaps(rows: int, dim: int) -> NDArray[Any]:
    """Returns the milliseconds from each return of the model to its next call, which include Go's Euler step."""
    entered, left = [], []

    def model(x: NDArray[Any], t: NDArray[Any]) -> NDArray[Any]:
        entered.append(time.perf_counter())
        t = t[:, None]
        v: NDArray[Any] = (2 * t - 1) / (t**2 + (1 - t) ** 2) * x
        left.append(time.perf_counter())
        return v

    sriw.sample(model, shape=dim, n=rows, steps=STEPS, objective="none", quiet=True)
    return np.asarray(1000 * np.subtract(entered[-STEPS + 1 :], left[-STEPS:-1]))


def added(as_generator: bool) -> NDArray[Any]:
    """Returns the milliseconds that each of many calls for four action chunks adds to the model's own time."""
    inside = 0.0

    def model(x: NDArray[Any], t: NDArray[Any]) -> NDArray[Any]:
        nonlocal inside
        start, t = time.perf_counter(), t[:, None, None]
        v: NDArray[Any] = (2 * t - 1) / (t**2 + (1 - t) ** 2) * x
        inside += time.perf_counter() - start
        return v

    def euler(z: NDArray[Any], steps: int) -> NDArray[Any]:
        for k in range(steps):
            z = z + model(z, np.full(len(z), k / steps, np.float32)) / steps
        return z

    generator, all_ms = sriw.Generator(euler, (50, 32), steps=10), []
    for seed in range(CALLS + 1):
        inside, start = 0.0, time.perf_counter()
        if as_generator:
            sriw.sample(generator, n=4, pool=16, seed=seed, quiet=True)
        else:
            sriw.sample(model, shape=(50, 32), steps=10, n=4, pool=16, seed=seed, quiet=True)
        all_ms.append(1000 * (time.perf_counter() - start - inside))
    return np.array(all_ms[1:])


def main() -> None:
    for name, ms in ("a velocity", added(False)), ("a Generator", added(True)):
        print(f"A call with {name} adds {np.median(ms):.1f} ms (median), and {np.quantile(ms, 0.95):.1f} ms (95%)")
    print(f"{'batch':>12} {'median ms':>10} {'mean ms':>10} {'99% ms':>10}")
    for rows, dim in (10, 2), (1000, 2), (10, 784):
        ms = gaps(rows, dim)
        print(f"{f'{rows} × {dim}':>12} {np.median(ms):10.3f} {ms.mean():10.3f} {np.quantile(ms, 0.99):10.3f}")


if __name__ == "__main__":
    main()
