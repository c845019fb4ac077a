"""Runs the same work in sriw, PyTorch, JAX and ONNX Runtime, for docs/method/speed.md. It needs Linux.

pip install ./bridge[onnx] jax scipy safetensors onnxruntime
python bench/run.py [--repeats 3] [WORKLOAD...]
"""

import argparse
import hashlib
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from race import COLUMNS, RACES, race, told
from turns import Measured, check, cold, python, row, warm

HERE = Path(__file__).parent
PEERS = ["eager", "compiled", "jax"]
WORKLOADS = {
    "a-log-barrier": "(a) 10,000 sets on ring8, log-barrier",
    "a-dpp": "(a) the same with DPP",
    "b": "(b) 1,000 weighted sets on ring2",
    "c": "(c) a training step of the residual",
    "d": "(d) training to the paper's held-out loss",
    "e": "(e) 100 sets from a 3×512 MLP",
    "f": "(f) one weighted set, whole process",
    "gradient": "64 gradients through 28 steps of `fashion`",
}
# An imported network's title, and its steps for each number of rows.
NETWORKS = {
    "mlp": ("A residual MLP", {10: 400, 320: 40}),
    "transformer": ("A transformer", {10: 28, 320: 4}),
    "unet": ("A U-Net on 28×28", {10: 28, 320: 4}),
}
IMPORTED = {f"{name}-{rows}": (name, rows) for name, (_, steps) in NETWORKS.items() for rows in steps}
ONE_SET = {
    "one-mlp": "One set from the 3×512 MLP",
    "one-unet": "One set from the U-Net, 28 steps",
    "one-fashion": "One set of `fashion` with its sheet, whole process",
}


def cached(*sources: str) -> Path:
    """Returns a folder that is kept for as long as some files of the repository stay the same."""
    source = b"".join((HERE.parent / name).read_bytes() for name in sources)
    cache = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"))
    folder = cache / "sriw-bench" / hashlib.sha256(source).hexdigest()[:12]
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def exports() -> Path:
    """Returns the folder of the exported networks."""
    folder = cached("bench/networks.py", "examples/onnx/train_unet.py")
    if not (folder / "noise.f32").exists():
        subprocess.run(python("networks.py", str(folder)), stdout=sys.stderr, check=True)
    return folder


def hindsight(worker: str, name: str, f: str) -> dict[str, Any]:
    """Returns the truth of an f on `fashion`, and the best settings of each way to estimate it."""
    file = cached("bench/hindsight.py", "bench/fashion.py", "checkpoints/embedded/fashion.safetensors") / "plans.json"
    if not file.exists():
        print("Searching for the best settings on fashion, which takes some minutes, once.", file=sys.stderr)
        subprocess.run(python("hindsight.py", str(file)), check=True)
    plans: dict[str, dict[str, Any]] = json.loads(file.read_text())
    if "told" not in plans[name]:
        plans[name]["told"] = told(worker, f, plans[name])
        file.write_text(json.dumps(plans))
    return plans[name]


def against_frameworks(workload: str, folder: str, peers: list[str], repeats: int) -> dict[str, Measured]:
    commands = {p: python("peer.py", p, workload, folder) for p in peers}
    if workload == "gradient":
        commands = {p: python("peer_fashion.py", p, folder) for p in peers}
    if workload == "f":
        commands.pop("compiled", None)
        return cold({"sriw": [f"{folder}/sriw", "sample"]} | commands, repeats)
    return warm({"sriw": [f"{folder}/worker", workload, folder]} | commands, repeats)


def against_runtime(name: str, rows: int, steps: int, folder: str, repeats: int) -> dict[str, Measured]:
    """The peer is tuned in a process of its own, so that the trials do not count towards its memory."""
    files, size = exports(), [str(rows), str(steps)]
    peer = python("peer_onnx.py", str(files), name, *size)
    setting = subprocess.check_output(peer, text=True).strip()
    print(f"{name}-{rows}: ONNX Runtime's best file, threads for each op and chunk are {setting}", file=sys.stderr)
    ours = [f"{folder}/worker", str(files / f"{name}.onnx"), *size, "none"]
    return warm({"sriw": ours, "onnxruntime": [*peer, setting]}, repeats)


def against_one_core(workload: str, folder: str, repeats: int) -> dict[str, Measured]:
    command = [f"{folder}/worker", workload, folder]
    if workload == "one-unet":
        command = [f"{folder}/worker", str(exports() / "unet.onnx"), "10", "28", "log-barrier"]
    if workload == "one-fashion":
        command = [f"{folder}/sriw", "sample", "--model=fashion", "--condition=sneaker", f"--plot={folder}/sheet.png"]
    pinned = ["taskset", "-c", str(min(os.sched_getaffinity(0))), *command]
    return (cold if workload == "one-fashion" else warm)({"sriw": command, "one core": pinned}, repeats)


def table(workloads: list[str], *columns: str) -> list[str]:
    if workloads:
        print("\n| Workload |", " | ".join(columns), "|\n|---|" + "---|" * len(columns), flush=True)
    return workloads


def main() -> None:
    known = [*WORKLOADS, *IMPORTED, *RACES, *ONE_SET]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("workloads", nargs="*", help=" ".join(known))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--peers", default=",".join(PEERS), help="those of the workloads (a) to (f) and gradient")
    args = parser.parse_args()
    peers, chosen = args.peers.split(","), args.workloads or known
    if set(chosen) - set(known) or set(peers) - set(PEERS) or args.repeats < 1:
        parser.error("unknown workload or peer, or no repeats")
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])  # The peers are tuned for two cores.
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["go", "build", "-o", folder, "./bench/worker", "./cmd/sriw"], cwd=HERE.parent, check=True)
        subprocess.run([f"{folder}/worker", "prepare", folder], check=True)
        print("Kernels:", subprocess.check_output([f"{folder}/worker", "kernels"], text=True).strip(), flush=True)
        for workload in table([w for w in chosen if w in WORKLOADS], "sriw", "PyTorch, eager", "torch.compile", "JAX"):
            measured = against_frameworks(workload, folder, peers, args.repeats)
            check(workload, measured, 5e-3, sets=100)
            row(WORKLOADS[workload], measured, ["sriw", *PEERS])
        for workload in table([w for w in chosen if w in IMPORTED], "sriw", "ONNX Runtime"):
            name, rows = IMPORTED[workload]
            title, steps = NETWORKS[name]
            measured = against_runtime(name, rows, steps[rows], folder, args.repeats)
            check(workload, measured, 1e-4)
            row(f"{title}, {rows} rows, {steps[rows]} steps", measured, list(measured))
        for workload in table([w for w in chosen if w in RACES], *COLUMNS.values()):
            (title, name, f), worker = RACES[workload], f"{folder}/worker"
            row(title, race(worker, f, name, hindsight(worker, name, f), args.repeats), list(COLUMNS))
        for workload in table([w for w in chosen if w in ONE_SET], "Two cores", "One core"):
            measured = against_one_core(workload, folder, args.repeats)
            check(workload, measured, 0)
            row(ONE_SET[workload], measured, list(measured))


if __name__ == "__main__":
    main()
