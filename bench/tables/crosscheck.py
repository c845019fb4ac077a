"""Counts the warnings that estimate gives when it sets a good flow and a spoiled one beside their table.

python bench/tables/crosscheck.py [--sriw PATH] [--keep DIR] [TABLE or FILE.csv...]

It needs what study.py needs. A flow is spoiled by noise in its weights.
"""

import argparse
import json
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd  # type: ignore[import-untyped]
from study import load

TABLES = ["iris", "breast_cancer", "grunfeld", "anes96", "fair"]
QUESTIONS = 60
NOISE = 1.0  # times the standard deviation of each tensor


def questions(table: Any, rng: np.random.Generator) -> list[str]:
    """Returns random shares, joint shares, means, and means within a part of the table."""
    numbers = list(table.select_dtypes("number"))

    def condition() -> str:
        name = rng.choice(table.columns)
        cells = table[name].dropna()
        if name in numbers:
            return f"`{name}` {rng.choice(['<=', '>'])} {cells.quantile(rng.uniform(0.03, 0.97)):.6g}"
        return f"`{name}` == {json.dumps(rng.choice(cells.unique()))}"

    kinds: list[Callable[[], str]] = [condition, lambda: f"{condition()} and {condition()}"]
    if numbers:
        kinds += [lambda: f"`{rng.choice(numbers)}`", lambda: f"{condition()} ? `{rng.choice(numbers)}` : 0"]
    found: dict[str, None] = {}
    while len(found) < QUESTIONS:
        found[kinds[rng.integers(len(kinds))]()] = None
    return list(found)


def spoil(flow: Path, out: Path, rng: np.random.Generator) -> None:
    data = bytearray(flow.read_bytes())
    start = 8 + int.from_bytes(data[:8], "little")
    for name, entry in json.loads(data[8:start]).items():
        if name != "__metadata__":
            first, last = entry["data_offsets"]
            kind = {"F16": "<f2", "F32": "<f4"}[entry["dtype"]]
            weights = np.frombuffer(memoryview(data)[start + first : start + last], kind)
            weights += NOISE * weights.std() * rng.standard_normal(len(weights))
    out.write_bytes(data)


def study(name: str, sriw: str, folder: Path) -> list[dict[str, Any]]:
    def run(*words: object) -> str:
        command = [sriw, *map(str, words), "--quiet", "--threads", "1"]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout

    table, rng, stem = load(name), np.random.default_rng(0), Path(name).stem
    data, good, spoiled = (folder / f"{stem}{end}" for end in (".csv", ".safetensors", "-spoiled.safetensors"))
    table.to_csv(data, index=False)
    if not good.exists():
        run("train-flow", data, "--all-columns", "--out", good)
    spoil(good, spoiled, rng)
    asked, rows = questions(table, rng), []
    for kind, flow in (("good", good), ("spoiled", spoiled)):
        out = flow.with_suffix(".npz")
        run("sample", "--model", flow, "--objective", "none", "-n", 10, "--sets", 400, "--out", out)
        together = json.loads(run("estimate", out, "--json", *(f"--f={f}" for f in asked)))["results"]
        for r in together:
            own = json.loads(run("estimate", out, "--json", f"--f={r['f']}"))["table"]
            error = own["stderr"] or 1 / own["rows"]  # A share of 0 or 1 gets the error of a single row.
            far = abs(r["estimate"] - own["value"]) >= 5 * error
            warned = {"alone": own["differs"], "together": r["table"]["differs"]}
            rows.append({"flow": kind, "far": far, "table": stem, "answers": 1} | warned)
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", default=TABLES)
    parser.add_argument("--sriw", default="sriw")
    parser.add_argument("--keep", type=Path, help="keep the flows in this folder, and reuse them")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        rows = pd.DataFrame([row for name in args.tables for row in study(name, args.sriw, args.keep or Path(scratch))])
    for keys in (["flow", "far", "table"], ["flow", "far"]):
        print(rows.groupby(keys)[["answers", "alone", "together"]].sum(), end="\n\n")


if __name__ == "__main__":
    main()
