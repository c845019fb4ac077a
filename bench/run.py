"""Runs the same work in sriw, PyTorch and JAX, and prints the table of docs/speed.md. It needs Linux.

pip install torch jax safetensors
python bench/run.py [--repeats 3] [WORKLOAD...]
"""

import argparse
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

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
}

# PyTorch is much slower if malloc returns its buffers to the system, or if its BLAS is held to an old kernel.
ENVIRONMENT = {k: v for k, v in os.environ.items() if not k.startswith("OPENBLAS_")} | {
    "MALLOC_TRIM_THRESHOLD_": "1000000000",
    "MALLOC_MMAP_THRESHOLD_": "1000000000",
}


@dataclass
class Measured:
    seconds: list[float] = field(default_factory=list)
    result: list[float] = field(default_factory=list)
    megabytes: float = 0


def peer_command(name: str, workload: str, folder: str) -> list[str]:
    return [sys.executable, str(HERE / "peer.py"), name, workload, folder]


def warm(workload: str, folder: str, peers: list[str], repeats: int) -> dict[str, Measured]:
    """Starts each implementation once, lets it compile, and then runs them in turn."""
    commands = {"sriw": [f"{folder}/worker", workload, folder]} | {p: peer_command(p, workload, folder) for p in peers}
    pipe = subprocess.PIPE
    workers = {n: subprocess.Popen(c, stdin=pipe, stdout=pipe, text=True, env=ENVIRONMENT) for n, c in commands.items()}
    measured = {name: Measured() for name in workers}
    for turn in range(-1, repeats):
        for name, worker in workers.items():
            assert worker.stdin and worker.stdout
            if turn >= 0:
                print(turn, file=worker.stdin, flush=True)
            answer = json.loads(worker.stdout.readline() or sys.exit(f"{name} failed on {workload}"))
            if turn >= 0:
                measured[name].seconds.append(answer["seconds"])
                measured[name].result = answer["result"]
    for name, worker in workers.items():
        peak = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{worker.pid}/status").read_text())
        measured[name].megabytes = int(peak[0]) / 1024
        worker.communicate()
    return measured


def cold(folder: str, peers: list[str], repeats: int) -> dict[str, Measured]:
    commands = {"sriw": [f"{folder}/sriw", "sample"]}
    commands |= {p: peer_command(p, "f", folder) for p in peers if p != "compiled"}
    measured = {name: Measured() for name in commands}
    for _ in range(repeats):
        for name, command in commands.items():
            start = time.perf_counter()
            process = subprocess.Popen(command, stdout=subprocess.DEVNULL, env=ENVIRONMENT)
            _, status, usage = os.wait4(process.pid, 0)
            measured[name].seconds.append(time.perf_counter() - start)
            measured[name].megabytes = usage.ru_maxrss / 1024
            if status:
                sys.exit(f"{name} failed on a cold start")
    return measured


def check(workload: str, measured: dict[str, Measured]) -> None:
    """Compares the median set's largest gap, since repulsion magnifies rounding in some of the 100 sets."""
    for name, m in measured.items():
        gaps = [abs(a - b) for a, b in zip(m.result, measured["sriw"].result, strict=True)]
        each = max(1, len(gaps) // 100)  # Training has one result: its held-out loss.
        gap = statistics.median([max(gaps[i : i + each]) for i in range(0, len(gaps), each)] or [0])
        print(f"{workload}, {name}: {[round(s, 4) for s in m.seconds]} s, median gap {gap:.1e}", file=sys.stderr)
        if not gap < 5e-3:
            sys.exit(f"{name} and sriw disagree on {workload}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("workloads", nargs="*", help=" ".join(WORKLOADS))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--peers", default=",".join(PEERS))
    args = parser.parse_args()
    peers = args.peers.split(",")
    if set(args.workloads) - set(WORKLOADS) or set(peers) - set(PEERS) or args.repeats < 1:
        parser.error("unknown workload or peer, or no repeats")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["go", "build", "-o", folder, "./bench/worker", "./cmd/sriw"], cwd=HERE.parent, check=True)
        subprocess.run([f"{folder}/worker", "prepare", folder], check=True)
        print("| Workload | sriw | PyTorch, eager | torch.compile | JAX |\n|---|---|---|---|---|")
        for workload in args.workloads or WORKLOADS:
            if workload == "f":
                measured = cold(folder, peers, args.repeats)
            else:
                measured = warm(workload, folder, peers, args.repeats)
            check(workload, measured)
            ours, cells = statistics.median(measured["sriw"].seconds), {}
            for name, m in measured.items():
                seconds = statistics.median(m.seconds)
                ratio = f" (**{seconds / ours:.2f}×**)" if name != "sriw" else ""
                cells[name] = f"{seconds:.3g} s{ratio}, {m.megabytes:.0f} MB"
            print(
                "|", " | ".join([WORKLOADS[workload], *(cells.get(n, "") for n in ["sriw", *PEERS])]), "|", flush=True
            )


if __name__ == "__main__":
    main()
