"""Measures what the trip between Go and Python adds to a call of a small model: python bench/roundtrip.py"""

import time
from typing import Any

import numpy as np
import sriw
from numpy.typing import NDArray

STEPS = 2000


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


def main() -> None:
    print(f"{'batch':>12} {'median ms':>10} {'mean ms':>10} {'99% ms':>10}")
    for rows, dim in (10, 2), (1000, 2), (10, 784):
        ms = gaps(rows, dim)
        print(f"{f'{rows} × {dim}':>12} {np.median(ms):10.3f} {ms.mean():10.3f} {np.quantile(ms, 0.99):10.3f}")


if __name__ == "__main__":
    main()
