"""A peer's side of run.py: python peer.py eager|compiled|jax WORKLOAD FOLDER. It answers as bench/worker does."""

import json
import os
import sys
import time
from collections.abc import Callable
from typing import Any

from safetensors.numpy import load_file

# Sets in one call, small enough to stay near the cache. To tune them for a machine, set CHUNK in the environment.
CHUNKS = {
    "eager": {"a": 2000, "b": 250, "e": 100},
    "compiled": {"a": 2000, "b": 250, "e": 100},
    "jax": {"a": 250, "b": 250, "e": 50},
}


def prepare(name: str, workload: str, inputs: dict[str, Any]) -> Callable[[int], tuple[float, Any]]:
    """Returns the workload, after a short run that compiles all of it."""
    peer: Any
    if name == "jax":
        import peer_jax

        peer = peer_jax.Peer(workload == "a-dpp")
    else:
        import peer_torch

        peer = peer_torch.Peer(name == "compiled")
    prefix = {"b": "trained.", "f": "trained.", "e": "mlp."}.get(workload, "untrained.")
    weights = {k.removeprefix(prefix): a for k, a in inputs.items() if k.startswith(prefix)}
    if workload in ("c", "d"):
        held = [inputs["held." + k] for k in ("x", "t", "target")]
        begin = peer.trainer(weights, inputs["pool"][:10000], held, 1000 if workload == "c" else 40)
        begin(0)(2)()

        def train(seed: int) -> tuple[float, Any]:
            advance, start = begin(seed), time.perf_counter()
            if workload == "c":
                loss = advance(5)
                return (time.perf_counter() - start) / 50, [loss()]
            for _ in range(20):
                if (reached := advance(20)()) <= inputs["goal"][0]:
                    break
            return time.perf_counter() - start, [reached]

        return train
    if workload == "f":
        peer.sampler("b", weights, 1)(inputs["noise2"][:1])
        sys.exit()
    noise = inputs["noise2"] if workload == "b" else inputs["noise8"][: 100 if workload == "e" else None]
    chunk = int(os.environ.get("CHUNK", CHUNKS[name][workload[0]]))
    sample = peer.sampler(workload, weights, chunk)
    sample(noise[:chunk])

    def run(_: int) -> tuple[float, Any]:
        start = time.perf_counter()
        x, log_weights = sample(noise)
        return time.perf_counter() - start, (log_weights if workload == "b" else x)[:100].ravel().tolist()

    return run


def serve(run: Callable[[int], tuple[float, Any]]) -> None:
    """Answers each seed on standard input with a run's time and result."""
    print('"ready"', flush=True)
    for line in sys.stdin:
        seconds, result = run(int(line))
        print(json.dumps({"seconds": seconds, "result": result}), flush=True)


def main() -> None:
    name, workload, folder = sys.argv[1:]
    run = prepare(name, workload, load_file(os.path.join(folder, "inputs.safetensors")))
    serve(run)


if __name__ == "__main__":
    main()
