"""Counts how often sriw import reads the files of train.py rightly: python score.py SRIW FILE..."""

import collections
import json
import pathlib
import subprocess
import sys
import tempfile


def outcome(sriw: str, file: pathlib.Path, flags: list[str]) -> str:
    """Imports one file, and compares the reading with the file's name."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sriw, "import", str(file), "--json", "--out", f"{folder}/flow.safetensors", *flags]
        run = subprocess.run(command, capture_output=True, text=True, check=False)
    if run.returncode:
        return "none passes" if "no reading passes" in run.stderr else "asks"
    result = json.loads(run.stdout)
    if result["warnings"]:
        return "warns"
    reading = result["reading"]
    return "right" if file.name.startswith(f"{reading['activation']}_{reading['time']}_") else "WRONG"


if __name__ == "__main__":
    counts: collections.Counter[tuple[str, str, str]] = collections.Counter()
    for file in map(pathlib.Path, sys.argv[2:]):
        activation, _, _, scale, _ = file.name.split("_")
        counts["no flags", scale, outcome(sys.argv[1], file, [])] += 1
        counts["--activation", scale, outcome(sys.argv[1], file, ["--activation", activation])] += 1
    for key, count in sorted(counts.items()):
        print(*key, count, sep="\t")
