"""Finds what each way of estimating needs for an error of 1% on `fashion`: python hindsight.py FILE.json

The error is the root mean square, as a share of f's standard deviation; for an array, both are taken over its entries.
A solver's bias is its mean gap from a fine one on shared noise. A noise's variance is that between its groups.
"""

import json
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np
from fashion import moves
from fashion_jax import noise, values

NAMES, ERROR = ["bag", "mean", "state"], 0.01
FINE, COARSE, EULER = ("adams", 64), ("adams", 12), ("euler", 64)
STEPS = {"adams": (5, 6, 7, 8, 10, 12, 14, 16, 20), "bashforth": (8, 12, 16), "midpoint": (4, 6, 8), "heun": (6,)}
PAIRED_ROWS, GROUPS = 2048, {"centred": (256, 64), "sobol": (32, 512)}


def main() -> None:
    shared, solvers = noise("centred", PAIRED_ROWS, 10**6), [(s, k) for s, steps in STEPS.items() for k in steps]
    paired = {solver: values(NAMES, shared, *solver) for solver in [FINE, EULER, *solvers]}
    grouped = {
        kind: values(NAMES, np.concatenate([noise(kind, rows, 10**5 + g) for g in range(count)]), *COARSE)
        for kind, (count, rows) in GROUPS.items()
    }
    found = {
        name: plan({s: v[name] for s, v in paired.items()}, {k: v[name] for k, v in grouped.items()}) for name in NAMES
    }
    Path(sys.argv[1]).write_text(json.dumps(found))


def plan(paired: dict[tuple[str, int], Any], grouped: dict[str, Any]) -> dict[str, Any]:
    variances = np.concatenate(list(grouped.values())).var(0) * paired[FINE].var(0) / paired[COARSE].var(0)
    variance, gaps = variances.mean(), {solver: v - paired[FINE] for solver, v in paired.items()}
    # Squared biases and variances are shares of f's variance. What chance adds to a squared bias is taken off.
    bias = {s: max(0, (g.mean(0) ** 2 - g.var(0) / PAIRED_ROWS).mean()) / variance for s, g in gaps.items()}
    means = {kind: v.reshape(*GROUPS[kind], -1).mean(1) for kind, v in grouped.items()}
    left = {kind: m.var(0, ddof=1).mean() * GROUPS[kind][1] / grouped[kind].var(0).mean() for kind, m in means.items()}
    kind = min(left, key=lambda k: left[k])
    rows = {
        s: math.ceil(left[kind] * paired[s].var(0).mean() / paired[FINE].var(0).mean() / (ERROR**2 - bias[s]))
        for s in paired
        if bias[s] < ERROR**2
    }
    best = min(rows, key=lambda s: rows[s] * len(moves(*s)))
    # Euler's bias falls as 1/steps, so the least work leaves it a third of the squared error.
    euler = max(28, math.ceil(EULER[1] * math.sqrt(3 * bias[EULER]) / ERROR))
    plain_rows = math.ceil(1 / (ERROR**2 - bias[EULER] * (EULER[1] / euler) ** 2))
    chance = sum(left[k] / len(v) for k, v in grouped.items()) / 4 + gaps[COARSE].var(0).mean() / variance / PAIRED_ROWS
    return {
        "truth": (np.mean([m.mean(0) for m in means.values()], 0) - gaps[COARSE].mean(0)).tolist(),
        "truth_error": math.sqrt(chance),
        "deviation": math.sqrt(variance),
        "widest": math.sqrt(variances.max()),
        "variance_left": left,
        "biases": {f"{solver} {steps}": math.sqrt(b) for (solver, steps), b in bias.items()},
        "tuned": {"noise": kind, "solver": best[0], "steps": best[1], "rows": rows[best]},
        "plain": {"steps": euler, "rows": plain_rows},
    }


if __name__ == "__main__":
    main()
