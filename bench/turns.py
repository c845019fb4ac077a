"""Times commands in turn, compares their results, and prints a row of a table."""

import json
import os
import re
import signal
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path

# PyTorch is much slower if malloc returns its buffers to the system, or if its BLAS is held to an old kernel.
ENVIRONMENT = {k: v for k, v in os.environ.items() if not k.startswith("OPENBLAS_")} | {
    "MALLOC_TRIM_THRESHOLD_": "1000000000",
    "MALLOC_MMAP_THRESHOLD_": "1000000000",
}


@dataclass
class Measured:
    seconds: list[float] = field(default_factory=list)
    results: list[list[float]] = field(default_factory=list)
    megabytes: float = 0
    note: str = ""


def python(script: str, *arguments: str) -> list[str]:
    return [sys.executable, str(Path(__file__).parent / script), *arguments]


def warm(commands: dict[str, list[str]], repeats: int) -> dict[str, Measured]:
    """Starts each worker once, lets it compile, and then runs them in turn. Between its turns a worker is stopped,
    so that its spinning threads take no time from the others."""
    pipe = subprocess.PIPE
    workers = {n: subprocess.Popen(c, stdin=pipe, stdout=pipe, text=True, env=ENVIRONMENT) for n, c in commands.items()}
    measured = {name: Measured() for name in workers}
    try:
        for turn in range(-1, repeats):
            for name, worker in workers.items():
                assert worker.stdin and worker.stdout
                worker.send_signal(signal.SIGCONT)
                if turn >= 0:
                    print(turn, file=worker.stdin, flush=True)
                answer = json.loads(worker.stdout.readline() or sys.exit(f"{' '.join(commands[name])} failed"))
                worker.send_signal(signal.SIGSTOP)
                if turn >= 0:
                    measured[name].seconds.append(answer["seconds"])
                    measured[name].results.append(answer["result"])
        for name, worker in workers.items():
            peak = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{worker.pid}/status").read_text())
            measured[name].megabytes = int(peak[0]) / 1024
    finally:
        for worker in workers.values():
            worker.send_signal(signal.SIGCONT)
            worker.communicate()
    return measured


def cold(commands: dict[str, list[str]], repeats: int) -> dict[str, Measured]:
    measured = {name: Measured() for name in commands}
    for _ in range(repeats):
        for name, command in commands.items():
            start = time.perf_counter()
            process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=ENVIRONMENT)
            _, status, usage = os.wait4(process.pid, 0)
            measured[name].seconds.append(time.perf_counter() - start)
            measured[name].megabytes = usage.ru_maxrss / 1024
            if status:
                sys.exit(f"{' '.join(command)} failed; run it alone to see why")
    return measured


def check(workload: str, measured: dict[str, Measured], tolerance: float, sets: int = 1) -> None:
    """Compares the median set's largest gap, since repulsion magnifies rounding in some sets."""
    for name, m in measured.items():
        ours, theirs = (one.results[-1] if one.results else [] for one in (measured["sriw"], m))
        gaps = [abs(a - b) for a, b in zip(ours, theirs, strict=True)]
        each = max(1, len(gaps) // sets)  # Training has one result: its held-out loss.
        gap = statistics.median([max(gaps[i : i + each]) for i in range(0, len(gaps), each)] or [0])
        print(f"{workload}, {name}: {[round(s, 4) for s in m.seconds]} s, median gap {gap:.1e}", file=sys.stderr)
        if not gap <= tolerance:
            sys.exit(f"{name} and sriw disagree on {workload}")


def row(title: str, measured: dict[str, Measured], columns: list[str]) -> None:
    ours, cells = statistics.median(measured["sriw"].seconds), {}
    for name, m in measured.items():
        seconds = statistics.median(m.seconds)
        ratio = f" (**{seconds / ours:.2f}×**)" if name != "sriw" else ""
        cells[name] = f"{seconds:.3g} s{ratio}, {m.megabytes:.0f} MB{m.note}"
    print("|", " | ".join([title, *(cells.get(name, "") for name in columns)]), "|", flush=True)
