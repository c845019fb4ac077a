"""Writes directions.txt and testdata/scipy.json from SciPy. Run it in internal/numeric/sobol."""

import json
from pathlib import Path

import numpy as np
from scipy import stats

DIMENSIONS = 1024

table = np.load(Path(stats.__file__).parent / "_sobol_direction_numbers.npz")
lines = []
for polynomial, initial in zip(table["poly"][1:DIMENSIONS], table["vinit"][1:DIMENSIONS], strict=True):
    degree = int(polynomial).bit_length() - 1
    lines.append(" ".join(f"{number:x}" for number in [polynomial, *initial[:degree]]) + "\n")
Path("directions.txt").write_text("".join(lines))

# For each coordinate, the sum over points i of (i + 1)² × its slice among 2¹⁴, modulo 9973.
slices = (stats.qmc.Sobol(DIMENSIONS, scramble=False).random_base2(14) * 2**14).astype(np.int64)
golden = {"first": (slices[:16, :6] >> 10).T.tolist(), "sums": (np.arange(1, 2**14 + 1) ** 2 @ slices % 9973).tolist()}
Path("testdata/scipy.json").write_text(json.dumps(golden, separators=(",", ":")) + "\n")
