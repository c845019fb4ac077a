"""Measures the start check on small trained flows: python bench/start/checks.py FOLDER SEED

Each flow is read rightly and in four wrong ways, in runs that leave the check 1,000 rows and 32 rows.
The folder keeps the trained weights.
"""

import collections
import logging
import pathlib
import re
import sys
import warnings
from collections.abc import Callable
from typing import Any

import sriw
from flows import KINDS, Array, Flow, Kind

Network = Callable[[Array, Array], Array]
RUNS: dict[str, dict[str, Any]] = {
    "1,000 rows": {"n": 100, "steps": 100},
    "32 rows": {"n": 2, "steps": 20},
}


def readings(flow: Flow, kind: Kind) -> dict[str, tuple[Network, dict[str, Any], str]]:
    """Returns for each reading the network, the keywords that it is read with, and the cure."""
    right, sign = {"predicts": kind.predicts}, -1 if kind.predicts == "velocity" else 1
    other = "data" if kind.predicts == "velocity" else "velocity"
    return {
        "right": (flow, right, ""),
        "flipped time": (lambda x, t: sign * flow(x, 1 - t), right, "flip_time"),
        "scale missing": (lambda x, t: flow(x, (t / 1000).astype(t.dtype)), right, "time_scale=1000"),
        "scale needless": (flow, {**right, "time_scale": 1000}, "time_scale=1"),
        "wrong prediction": (flow, {"predicts": other}, f"predicts='{kind.predicts}'"),
    }


def warning_of(network: Network, kind: Kind, keywords: dict[str, Any]) -> str:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            sriw.sample(lambda x, t: network(x, t), shape=kind.dim, objective="none", **keywords)
        except sriw.Error:  # A misread flow may blow up, after the check has spoken.
            pass
    return next((str(w.message) for w in caught if "start check" in str(w.message)), "")


def main(folder: pathlib.Path, seed: int) -> None:
    logging.disable()
    folder.mkdir(exist_ok=True)
    counts: dict[tuple[str, str], collections.Counter[str]] = collections.defaultdict(collections.Counter)
    for kind in KINDS:
        for reading, (network, keywords, cure) in readings(Flow(kind, seed, folder), kind).items():
            for run, size in RUNS.items():
                warning = warning_of(network, kind, {**keywords, **size})
                proposed = re.search(r"fits (.*?)\. Go by", warning)
                cures = proposed[1].split(", or ") if proposed else []
                found = {
                    "warned": bool(warning),
                    "told wrong": bool(cures),
                    "cure listed": cure in cures,
                    "cure first": cures[:1] == [cure],
                }
                counts[run, reading].update(found)
                if reading == "right" and warning or cures[:1] not in ([], [cure]):
                    print(f"{kind}, {reading}, {run}: {cures or 'unsure'}")
    for (run, reading), count in sorted(counts.items()):
        print(
            f"{run}, {reading}, of {len(KINDS)}:",
            ", ".join(f"{name} {int(n)}" for name, n in count.items()),
        )


if __name__ == "__main__":
    main(pathlib.Path(sys.argv[1]), int(sys.argv[2]))
