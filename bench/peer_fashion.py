"""A peer's side of the workloads on `fashion`. It answers as bench/worker does.

python peer_fashion.py eager|compiled|jax FOLDER   takes the gradient through the solver
python peer_fashion.py plain|tuned F PLAN          estimates E[f] by a plan of hindsight.py
"""

import json
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from fashion import DIM, TROUSER, Fashion, weights
from method import Array, Weights
from peer import serve
from safetensors.numpy import load_file

ROWS, STEPS = 64, 28  # of the gradient
PLAIN_BATCH = 256
Run = Callable[[int], tuple[float, Any]]


def timed(work: Callable[[int], Array], scale: float = 1) -> Run:
    def run(seed: int) -> tuple[float, Any]:
        start = time.perf_counter()
        result = work(seed)
        return (time.perf_counter() - start) * scale, result.ravel().tolist()

    return run


def fastest(runs: list[Run]) -> Run:
    """The first of each one's trials compiles it."""
    return min(runs, key=lambda run: min(run(0)[0] for _ in range(3)))


def in_torch() -> tuple[Fashion, Weights]:
    import torch

    def linear(w: Weights, name: str, x: Array) -> Array:
        return torch.addmm(w[name + ".bias"], x, w[name + ".weight"])

    return Fashion(torch, torch.nn.functional.silu, torch.softmax, linear), weights(torch.tensor)


def torch_gradient(z: Array, compiled: bool) -> Run:
    import torch

    net, w = in_torch()
    times = torch.arange(STEPS) / STEPS

    def step(x: Array, t: Array, modulation: Any) -> Array:
        return x + net.velocity(w, x, t, modulation, TROUSER) / STEPS

    advance = torch.compile(step, dynamic=False) if compiled else step

    def work(_: int) -> Array:
        x = start = torch.tensor(z, requires_grad=True)
        modulation = net.modulation(w, times)
        for k in range(STEPS):
            x = advance(x, times[k].clone(), [(scale[k].clone(), shift[k].clone()) for scale, shift in modulation])
        return torch.autograd.grad(x, start, x.detach())[0].numpy()

    work(0)
    return timed(work)


def jax_gradient(z: Array) -> Run:
    from fashion_jax import gradient

    return fastest([timed(partial(lambda of, _: of(z), gradient(STEPS, parts))) for parts in (1, 2)])


def plain(name: str, steps: int, rows: int) -> Run:
    """Times one batch of the loop that a user would write first, and scales that to all the rows."""
    import torch

    net, w = in_torch()

    def work(_: int, steps: int = steps) -> Array:
        x = torch.randn(PLAIN_BATCH, DIM)
        for t in torch.arange(steps) / steps:
            x = x + net.velocity(w, x, t, net.modulation(w, t)) / steps
        return net.f(w, name, x).mean(0).numpy()

    work(0, 2)
    return timed(work, rows / PLAIN_BATCH)


def tuned(name: str, noise: str, solver: str, steps: int, rows: int) -> Run:
    """Each thread gets as many chunks as the other, of the size that is fastest."""
    import fashion_jax

    def run(chunk: int, count: int) -> Run:
        def work(seed: int) -> Array:
            return fashion_jax.values([name], fashion_jax.noise(noise, count, seed), solver, steps, chunk)[name].mean(0)

        return timed(work)

    def seconds_a_row(chunk: int) -> float:
        return min(run(chunk, 2 * chunk)(0)[0] for _ in range(3)) / chunk

    chunks = {-(-rows // (2 * max(1, round(rows / 2 / size)))) for size in (128, 256, 512)}
    return run(min(chunks, key=seconds_a_row), rows)


def main() -> None:
    peer = sys.argv[1]
    if peer in ("plain", "tuned"):
        run = (plain if peer == "plain" else tuned)(sys.argv[2], **json.loads(sys.argv[3]))
    else:
        z = load_file(f"{sys.argv[2]}/inputs.safetensors")["noise8"].ravel()[: ROWS * DIM].reshape(ROWS, DIM)
        run = jax_gradient(z) if peer == "jax" else torch_gradient(z, peer == "compiled")
    serve(run)


if __name__ == "__main__":
    main()
