"""ONNX Runtime's side of run.py: python peer_onnx.py FOLDER NETWORK ROWS STEPS [SETTING]

Without a setting, it tries many and prints the fastest. With one, it answers as bench/worker does.
"""

import json
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import onnxruntime  # type: ignore[import-untyped]


def sampler(file: Path, rows: int, threads: int, chunk: int) -> Callable[[int], tuple[float, Any]]:
    """Returns Euler's method. Either each op has two threads, or two threads each take chunks of their own."""
    options = onnxruntime.SessionOptions()
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_ENABLE_ALL
    options.intra_op_num_threads, options.inter_op_num_threads = threads, 1
    options.add_free_dimension_override_by_name("batch", chunk)  # Then its shapes fold to constants.
    session = onnxruntime.InferenceSession(file, options, providers=["CPUExecutionProvider"])
    shape = session.get_inputs()[0].shape[1:]
    noise = np.fromfile(file.parent / "noise.f32", np.float32, rows * int(np.prod(shape))).reshape(-1, chunk, *shape)
    pool = ThreadPoolExecutor(2 // threads)

    def solve(start: Any, steps: int) -> Any:
        x, v, t, label = start.copy(), np.empty_like(start), np.zeros(1, np.float32), np.array([3])
        binding = session.io_binding()
        for name, a in ("x", x), ("t", t), ("label", label):
            binding.bind_input(name, "cpu", 0, a.dtype, a.shape, a.ctypes.data)
        binding.bind_output("v", "cpu", 0, v.dtype, v.shape, v.ctypes.data)
        for step in range(steps):
            t[0] = step / steps
            session.run_with_iobinding(binding)
            v *= 1 / steps
            x += v
        return x

    def run(steps: int) -> tuple[float, Any]:
        start = time.perf_counter()
        parts = list(pool.map(lambda part: solve(part, steps), noise))
        return time.perf_counter() - start, np.concatenate([parts[0][0], parts[-1][-1]]).ravel().tolist()

    return run


def tune(folder: Path, network: str, rows: int, steps: int) -> tuple[str, int, int]:
    """Times each setting briefly, and the three best again."""
    chunks = [5, 10] if rows == 10 else [c for c in (4, 16, 40, 160, 320) if rows % c == 0]
    files = sorted(file.name for file in folder.glob(f"{network}-once*.onnx"))
    settings = [(f, threads, c) for f in files for threads in (1, 2) for c in chunks if threads == 2 or c < rows]

    def seconds(setting: tuple[str, int, int], repeats: int) -> float:
        file, threads, chunk = setting
        run = sampler(folder / file, rows, threads, chunk)
        run(1)
        return min(run(max(1, steps // 4))[0] for _ in range(repeats))

    return min(sorted(settings, key=lambda s: seconds(s, 1))[:3], key=lambda s: seconds(s, 3))


def main() -> None:
    folder, network, rows, steps = Path(sys.argv[1]), sys.argv[2], int(sys.argv[3]), int(sys.argv[4])
    if len(sys.argv) == 5:
        print(json.dumps(tune(folder, network, rows, steps)))
        return
    file, threads, chunk = json.loads(sys.argv[5])
    run = sampler(folder / file, rows, threads, chunk)
    run(steps)
    print('"ready"', flush=True)
    for _ in sys.stdin:
        seconds, result = run(steps)
        print(json.dumps({"seconds": seconds, "result": result}), flush=True)


if __name__ == "__main__":
    main()
